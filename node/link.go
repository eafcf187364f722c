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
	// drainedByPeer says that the neighbour's last word was that it has drained the link.
	drainedByPeer bool
	grace         *time.Timer
	// graceCount tells the present grace time from an earlier one whose end is still queued.
	graceCount int
}

func (l *link) stop() {
	if l.grace != nil {
		l.grace.Stop()
	}
	if l.stopDialing != nil {
		l.stopDialing()
	}
}

func (lp *loop) addLink(peer region.ASN) {
	l := &link{peer: peer, state: flood.Starting, connection: connection{since: time.Now()}}
	lp.links[peer] = l
	lp.startGrace(l)
	if lp.drain.Load().holds(peer) {
		lp.dropSession(l, sessionpb.CloseCode_CLOSE_CODE_DRAINED, drainedReason)
	}
	if lp.config.ASN < peer {
		lp.startDialing(&l.connection, lp.here(peer))
	}
}

func (lp *loop) removeLink(l *link) {
	lp.closeSession(&l.connection, sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR, "the link is not in the new graph")
	l.stop()
	delete(lp.links, l.peer)
	lp.live.Delete(lp.here(l.peer))
}

// startGrace gives a Starting link its time to come up.
func (lp *loop) startGrace(l *link) {
	if l.grace != nil {
		l.grace.Stop()
	}
	l.graceCount++
	n, count := lp.Node, l.graceCount
	l.grace = time.AfterFunc(time.Duration(lp.timers().Grace), func() {
		n.post(func(lp *loop) { lp.graceEnded(l, count) })
	})
}

func (lp *loop) graceEnded(l *link, count int) {
	if lp.links[l.peer] != l || l.graceCount != count || l.state != flood.Starting {
		return
	}
	reason := "no session within the grace time"
	if l.reason != "" {
		reason += ": " + l.reason
	}
	lp.dropSession(l, sessionpb.CloseCode_CLOSE_CODE_HELLO_TIMEOUT, reason)
}

// refusal returns why a session with another node may not start now, or nil.
func (lp *loop) refusal(p directory.Presence) *session.End {
	if lp.isForeign(p) {
		return lp.borderRefusal(p)
	}
	peer := p.AS
	switch l := lp.links[peer]; {
	case lp.machine == nil:
		return &session.End{
			Code: sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR, Reason: fmt.Sprintf("%v has no graph yet",
				lp.config.ASN),
		}
	case l == nil:
		return &session.End{
			Code: sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR,
			Reason: fmt.Sprintf("%v is not an active neighbour of %v in graph %d",
				peer, lp.config.ASN, lp.version().Sequence),
		}
	default:
		if end := lp.kernelRefusal(peer); end != nil {
			return end
		}
		return lp.holdingOff(&l.connection, peer)
	}
}

// established takes up a session whose hellos pass both ways. It replaces an
// older one, whose other end must have restarted or given up.
func (lp *loop) established(p directory.Presence, s *session.Session) {
	end := lp.refusal(p)
	switch {
	case end != nil:
	case lp.isForeign(p):
		end = lp.arbitrate(&lp.borders[p].connection, p, s)
	default:
		end = lp.arbitrate(&lp.links[p.AS].connection, p, s)
	}
	if end != nil {
		lp.workers.Go(func() { s.Close(end.Code, end.Reason) })
		return
	}
	if lp.isForeign(p) {
		lp.borderEstablished(lp.borders[p], s)
		return
	}
	l := lp.links[p.AS]
	lp.adopt(&l.connection, s)
	l.drainedByPeer = false
	lp.machine.SessionUp(p.AS)
	lp.noteState(l)
}

// ended takes in the end of a session, or with a nil s of an attempt at one.
func (lp *loop) ended(p directory.Presence, s *session.Session, end session.End) {
	lp.noteOwnDuplicate(p, end)
	if lp.isForeign(p) {
		lp.borderEnded(lp.borders[p], s, end)
		return
	}
	l := lp.links[p.AS]
	if l == nil || l.session != s {
		return
	}
	if end.Remote {
		l.drainedByPeer = end.Code == sessionpb.CloseCode_CLOSE_CODE_DRAINED
	}
	switch {
	case s == nil:
		lp.attemptFailed(&l.connection, p, end)
	case end.Starved && end.Remote && !orderly(end.Code) && l.state == flood.Up:
		// The neighbour gave up on a node that had stalled. The link is likely fine.
		lp.interrupt(l, "this node stalled, and the session was "+end.Reason)
	case end.Remote && end.Code == sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR && l.state == flood.Up:
		// The neighbour has a graph without the link. Announcing a failure would flood news
		// that every AS is about to get with that graph.
		lp.interrupt(l, end.Reason)
	default:
		l.session = nil
		lp.fail(l, end.Code, end.Reason)
	}
}

// interrupt stops using a link whose session has ended, and gives it a grace time before it is announced down.
func (lp *loop) interrupt(l *link, reason string) {
	l.session, l.reason = nil, reason
	lp.machine.SessionInterrupted(l.peer)
	lp.startGrace(l)
	lp.noteState(l)
}

// orderly reports whether a session that ended so says nothing against the link.
func orderly(code sessionpb.CloseCode) bool {
	return code == sessionpb.CloseCode_CLOSE_CODE_SHUTDOWN || code == sessionpb.CloseCode_CLOSE_CODE_DRAINED ||
		code == sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR
}

// dropSession ends a link's session, if it has one, and marks the link down.
func (lp *loop) dropSession(l *link, code sessionpb.CloseCode, reason string) {
	lp.closeSession(&l.connection, code, reason)
	lp.fail(l, code, reason)
}

func (lp *loop) fail(l *link, code sessionpb.CloseCode, reason string) {
	if now := time.Now(); !orderly(code) && (l.state == flood.Up || code == sessionpb.CloseCode_CLOSE_CODE_PROTOCOL) {
		l.hold.flap(now, lp.timers())
	}
	l.reason = reason
	lp.machine.SessionDown(l.peer)
	lp.noteState(l)
}

// noteState follows the machine's verdict on a link, and tells of a change.
func (lp *loop) noteState(l *link) {
	state := lp.machine.Link(l.peer)
	if state == l.state {
		return
	}
	if l.state == flood.Up {
		l.flaps++
		lp.counters.flaps++
	}
	l.state, l.since = state, time.Now()
	peer := lp.here(l.peer)
	if state == flood.Up {
		l.reason = ""
		lp.live.Store(peer, &liveLink{session: l.session})
		lp.events.Emit(lp.linkEvent(adminpb.EventKind_EVENT_KIND_LINK_UP, peer, "is up"))
	} else {
		lp.live.Delete(peer)
		lp.events.Emit(
			lp.linkEvent(adminpb.EventKind_EVENT_KIND_LINK_DOWN, peer, fmt.Sprintf("is %v: %s", state, l.reason)))
	}
}
