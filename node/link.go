package node

import (
	"fmt"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// link is the loop's state for one active neighbour.
type link struct {
	connection
	peer  region.ASN
	state flood.LinkState
	grace *time.Timer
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
	l := &link{peer: peer, state: flood.Starting, connection: connection{since: time.Now()}}
	n.links[peer] = l
	n.startGrace(l)
	if n.drain.holds(peer) {
		n.dropSession(l, sessionpb.CloseCode_CLOSE_CODE_DRAINED, drainedReason)
	}
	if n.config.ASN < peer {
		n.startDialing(&l.connection, n.here(peer))
	}
}

func (n *Node) removeLink(l *link) {
	n.closeSession(&l.connection, sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR, "the link is not in the new graph")
	l.stop()
	delete(n.links, l.peer)
	n.live.Delete(n.here(l.peer))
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

// refusal returns why a session with another node may not start now, or nil.
func (n *Node) refusal(p directory.Presence) *session.End {
	if n.abroad(p) {
		return n.borderRefusal(p)
	}
	peer := p.AS
	switch l := n.links[peer]; {
	case n.machine == nil:
		return &session.End{
			Code: sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR, Reason: fmt.Sprintf("%v has no graph yet", n.config.ASN),
		}
	case l == nil:
		return &session.End{
			Code: sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR,
			Reason: fmt.Sprintf("%v is not an active neighbour of %v in graph %d",
				peer, n.config.ASN, n.version().Sequence),
		}
	case n.noCarrier(peer):
		return &session.End{Code: sessionpb.CloseCode_CLOSE_CODE_HELD_DOWN, Reason: noCarrierReason}
	default:
		return n.holdingOff(&l.connection, peer)
	}
}

// established takes up a session whose hellos pass both ways. It replaces an
// older one, whose other end must have restarted or given up.
func (n *Node) established(p directory.Presence, s *session.Session) {
	if end := n.refusal(p); end != nil {
		n.workers.Go(func() { s.Close(end.Code, end.Reason) })
		return
	}
	if n.abroad(p) {
		n.borderEstablished(n.borders[p], s)
		return
	}
	l := n.links[p.AS]
	n.adopt(&l.connection, s)
	n.machine.SessionUp(p.AS)
	n.noteState(l)
}

// ended takes in the end of a session, or with a nil s of an attempt at one.
func (n *Node) ended(p directory.Presence, s *session.Session, end session.End) {
	if n.abroad(p) {
		n.borderEnded(n.borders[p], s, end)
		return
	}
	l := n.links[p.AS]
	switch {
	case l == nil || l.session != s:
	case s == nil:
		n.attemptFailed(&l.connection, p, end.Reason)
	case end.Starved && end.Remote && !orderly(end.Code) && l.state == flood.Up:
		// The neighbour gave up on a node that had stalled. The link is likely fine.
		l.session, l.reason = nil, "this node stalled, and the session was "+end.Reason
		n.machine.SessionInterrupted(p.AS)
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
	n.closeSession(&l.connection, code, reason)
	n.fail(l, code, reason)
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
	peer := n.here(l.peer)
	if state == flood.Up {
		l.reason = ""
		n.live.Store(peer, &liveLink{session: l.session})
		n.emit(n.linkEvent(adminpb.EventKind_EVENT_KIND_LINK_UP, peer, "is up"))
	} else {
		n.live.Delete(peer)
		n.emit(n.linkEvent(adminpb.EventKind_EVENT_KIND_LINK_DOWN, peer, fmt.Sprintf("is %v: %s", state, l.reason)))
	}
}
