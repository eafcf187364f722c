package node

import (
	"context"
	"fmt"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// connection is what a link within the region and a border link have in common.
type connection struct {
	since      time.Time
	reason     string
	flaps      uint32
	hold       holdDown
	contenders contenders
	// stopDialing is set at the end that dials.
	stopDialing context.CancelFunc

	session                   *session.Session
	sessionID                 string
	framesSent, framesApplied uint64
}

func (lp *loop) startDialing(c *connection, peer directory.Presence) {
	var ctx context.Context
	ctx, c.stopDialing = context.WithCancel(lp.ctx)
	connector := lp.connector
	lp.workers.Go(func() { connector.keepDialing(ctx, peer) })
}

// adopt makes s the connection's session, in place of any older one.
func (lp *loop) adopt(c *connection, s *session.Session) {
	if c.session != nil {
		lp.closeSession(c, sessionpb.CloseCode_CLOSE_CODE_REPLACED, "replaced by a new session")
	}
	c.session, c.sessionID, c.framesSent, c.framesApplied = s, s.ID(), 0, 0
}

// holdingOff returns why a link that the node has may not get a session now, or nil.
func (lp *loop) holdingOff(c *connection, peer region.ASN) *session.End {
	switch {
	case lp.drain.Load().holds(peer):
		return &session.End{Code: sessionpb.CloseCode_CLOSE_CODE_DRAINED, Reason: drainedReason}
	case c.hold.holds(time.Now()):
		return &session.End{
			Code: sessionpb.CloseCode_CLOSE_CODE_HELD_DOWN, Reason: "the link is held down after flapping",
		}
	}
	return nil
}

// attemptFailed notes why a session did not start, and tells of a new reason.
func (lp *loop) attemptFailed(c *connection, peer directory.Presence, end session.End) {
	if c.reason != end.Reason && !end.Unanswered {
		lp.events.Emit(lp.linkEvent(adminpb.EventKind_EVENT_KIND_REFUSED, peer, "has no session: "+end.Reason))
	}
	if c.reason == "" || !end.Unanswered {
		c.reason = end.Reason
	}
}

func (lp *loop) closeSession(l *connection, code sessionpb.CloseCode, reason string) {
	if s := l.session; s != nil {
		lp.workers.Go(func() { s.Close(code, reason) })
	}
	l.session, l.reason = nil, reason
}

// linkEvent returns an event about the link to a node. The predicate ends a sentence about that link.
func (lp *loop) linkEvent(kind adminpb.EventKind, peer directory.Presence, predicate string) *adminpb.Event {
	e := &adminpb.Event{
		Kind: kind, Neighbors: []uint32{uint32(peer.AS)}, Text: fmt.Sprintf("link to %v %s", peer.AS, predicate),
	}
	if lp.isForeign(peer) {
		e.Border, e.Text = peer.Region, fmt.Sprintf("border link to %v %s", peer, predicate)
	}
	return e
}
