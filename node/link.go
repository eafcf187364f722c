package node

import (
	"context"
	"fmt"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/quicnet"
	"github.com/dtia-routing/dtia/internal/session"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// link is the loop's state for one active neighbour.
type link struct {
	peer   region.ASN
	state  flood.LinkState
	since  time.Time
	reason string
	flaps  uint32
	hold   holdDown
	grace  *time.Timer
	// stopDialing is set at the end that dials: the one with the lower AS number.
	stopDialing context.CancelFunc

	session                   *session.Session
	sessionID                 string
	framesSent, framesApplied uint64
}

func (l *link) stop() {
	if l.grace != nil {
		l.grace.Stop()
	}
	if l.stopDialing != nil {
		l.stopDialing()
	}
}

func (n *Node) addLink(peer region.ASN) {
	l := &link{peer: peer, state: flood.Starting, since: time.Now()}
	n.links[peer] = l
	n.startGrace(l)
	if n.drain.holds(peer) {
		n.dropSession(l, sessionpb.CloseCode_CLOSE_CODE_DRAINED, drainedReason)
	}
	if n.config.ASN < peer {
		var ctx context.Context
		ctx, l.stopDialing = context.WithCancel(n.ctx)
		n.workers.Go(func() { n.keepDialing(ctx, peer) })
	}
}

func (n *Node) removeLink(l *link) {
	n.closeSession(l, sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR, "the link is not in the new graph")
	l.stop()
	delete(n.links, l.peer)
}

// startGrace gives a Starting link its time to come up.
func (n *Node) startGrace(l *link) {
	if l.grace != nil {
		l.grace.Stop()
	}
	var timer *time.Timer
	timer = time.AfterFunc(time.Duration(n.timers().Grace), func() {
		n.post(func() {
			if n.links[l.peer] == l && l.grace == timer && l.state == flood.Starting {
				reason := "no session within the grace time"
				if l.reason != "" {
					reason += ": " + l.reason
				}
				n.dropSession(l, sessionpb.CloseCode_CLOSE_CODE_HELLO_TIMEOUT, reason)
			}
		})
	})
	l.grace = timer
}

// refusal returns why a session with peer may not start now, or nil.
func (n *Node) refusal(peer region.ASN) *session.End {
	switch l := n.links[peer]; {
	case n.machine == nil:
		return &session.End{Code: sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR, Reason: fmt.Sprintf("%v has no graph yet", n.config.ASN)}
	case l == nil:
		return &session.End{
			Code:   sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR,
			Reason: fmt.Sprintf("%v is not an active neighbour of %v in graph %d", peer, n.config.ASN, n.version().Sequence),
		}
	case n.drain.holds(peer):
		return &session.End{Code: sessionpb.CloseCode_CLOSE_CODE_DRAINED, Reason: drainedReason}
	case l.hold.holds(time.Now()):
		return &session.End{Code: sessionpb.CloseCode_CLOSE_CODE_HELD_DOWN, Reason: "the link is held down after flapping"}
	}
	return nil
}

// established takes up a session whose hellos pass both ways. It replaces an
// older one, whose other end must have restarted or given up.
func (n *Node) established(peer region.ASN, s *session.Session) {
	if end := n.refusal(peer); end != nil {
		n.workers.Go(func() { s.Close(end.Code, end.Reason) })
		return
	}
	l := n.links[peer]
	if l.session != nil {
		n.closeSession(l, sessionpb.CloseCode_CLOSE_CODE_REPLACED, "replaced by a new session")
	}
	l.session, l.sessionID, l.framesSent, l.framesApplied = s, s.ID(), 0, 0
	n.machine.SessionUp(peer)
	n.noteState(l)
}

// ended takes in the end of a session, or with a nil s of an attempt at one.
func (n *Node) ended(peer region.ASN, s *session.Session, end session.End) {
	l := n.links[peer]
	switch {
	case l == nil || l.session != s:
	case s == nil:
		if l.reason != end.Reason && end.Reason != quicnet.NoAnswer {
			n.emit(&adminpb.Event{
				Kind: adminpb.EventKind_EVENT_KIND_REFUSED, Neighbors: []uint32{uint32(peer)},
				Text: fmt.Sprintf("no session with %v: %s", peer, end.Reason),
			})
		}
		if l.reason == "" || end.Reason != quicnet.NoAnswer {
			l.reason = end.Reason
		}
	case end.Starved && end.Remote && !orderly(end.Code) && l.state == flood.Up:
		// The neighbour gave up on a node that had stalled. The link is likely fine.
		l.session, l.reason = nil, "this node stalled, and the session was "+end.Reason
		n.machine.SessionInterrupted(peer)
		n.startGrace(l)
		n.noteState(l)
	default:
		l.session = nil
		n.fail(l, end.Code, end.Reason)
	}
}

// orderly reports whether a session that ended so says nothing against the link.
func orderly(code sessionpb.CloseCode) bool {
	return code == sessionpb.CloseCode_CLOSE_CODE_SHUTDOWN || code == sessionpb.CloseCode_CLOSE_CODE_DRAINED ||
		code == sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR
}

// dropSession ends a link's session, if it has one, and marks the link down.
func (n *Node) dropSession(l *link, code sessionpb.CloseCode, reason string) {
	n.closeSession(l, code, reason)
	n.fail(l, code, reason)
}

func (n *Node) closeSession(l *link, code sessionpb.CloseCode, reason string) {
	if s := l.session; s != nil {
		n.workers.Go(func() { s.Close(code, reason) })
	}
	l.session, l.reason = nil, reason
}

func (n *Node) fail(l *link, code sessionpb.CloseCode, reason string) {
	if now := time.Now(); !orderly(code) && (l.state == flood.Up || code == sessionpb.CloseCode_CLOSE_CODE_PROTOCOL) {
		l.hold.flap(now, n.timers())
	}
	l.reason = reason
	n.machine.SessionDown(l.peer)
	n.noteState(l)
}

// noteState follows the machine's verdict on a link, and tells of a change.
func (n *Node) noteState(l *link) {
	state := n.machine.Link(l.peer)
	if state == l.state {
		return
	}
	if l.state == flood.Up {
		l.flaps++
		n.counters.flaps++
	}
	l.state, l.since = state, time.Now()
	event := &adminpb.Event{Neighbors: []uint32{uint32(l.peer)}}
	if state == flood.Up {
		l.reason = ""
		event.Kind, event.Text = adminpb.EventKind_EVENT_KIND_LINK_UP, fmt.Sprintf("link to %v is up", l.peer)
	} else {
		event.Kind, event.Text = adminpb.EventKind_EVENT_KIND_LINK_DOWN, fmt.Sprintf("link to %v is %v: %s", l.peer, state, l.reason)
	}
	n.emit(event)
}
