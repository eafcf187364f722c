package bgp

import (
	"fmt"
	"time"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/node/internal/bgp/message"
)

func (p *peer) changeStatus(change func(*sessionStatus)) {
	p.mu.Lock()
	change(&p.status)
	p.mu.Unlock()
	p.speaker.changed.raise()
}

func (p *peer) setState(state State) {
	wasRefused := false
	p.changeStatus(func(s *sessionStatus) {
		wasRefused = s.State == Idle || s.State == Drained
		if wasRefused {
			s.Reason, s.explained = "", false
		}
		s.State = state
	})
	if wasRefused {
		p.speaker.problems.Clear(ProblemSession, p.String())
	}
}

func (p *peer) refusing(t terms) {
	p.changeStatus(func(s *sessionStatus) {
		s.State, s.Reason = Idle, t.objection
		if t.obstacle == drained {
			s.State = Drained
		}
	})
	switch t.obstacle {
	case wrongGraph, noInterface:
		p.raiseProblem(t.objection)
	case replaced:
		p.speaker.problems.Raise(health.Problem{
			Kind: ProblemSession, Subject: p.String(),
			Text: fmt.Sprintf("%v has a node now, so its [[bgp.neighbor]] is unused: remove it", p.ASN),
		})
	default:
		p.speaker.problems.Clear(ProblemSession, p.String())
	}
}

// attemptFailed notes why a connection did not become a session. What the two ends have
// said to each other explains more than a connection that fails later, and so it stays.
func (p *peer) attemptFailed(err error) {
	said := notificationOf(err) != nil
	p.mu.Lock()
	if s := &p.status; s.State != Established && (said || !s.explained) {
		s.Reason, s.explained = err.Error(), said
	}
	p.mu.Unlock()
	p.speaker.changedSoon()
	p.raiseIfLasting(err)
}

// raiseIfLasting raises a problem for a cause that will come again with each new session.
func (p *peer) raiseIfLasting(cause error) {
	n := notificationOf(cause)
	if n != nil && (n.Code.Class() == message.BadOpen || n.Code == message.TooManyPrefixes) {
		p.raiseProblem(n.Error())
	}
}

func (p *peer) established(c *connection) {
	p.speaker.problems.Clear(ProblemSession, p.String())
	p.changeStatus(func(s *sessionStatus) {
		*s = sessionStatus{
			State: Established, Since: time.Now(), Flaps: s.Flaps,
			RouterID: c.open.ID, HoldTime: c.holdTime, Families: c.families,
		}
	})
}

func (p *peer) ended(cause error) {
	p.changeStatus(func(s *sessionStatus) {
		*s = sessionStatus{
			State: Connecting, Since: time.Now(), Flaps: s.Flaps + 1,
			Reason: cause.Error(), explained: notificationOf(cause) != nil,
		}
	})
	p.raiseIfLasting(cause)
	// The node tells of the link, which may stay up if the AS has another session.
	if len(p.speaker.peers.Load().byAS[p.ASN]) > 1 {
		p.speaker.log.Warn(fmt.Sprintf("the BGP session with %v has ended: %v", p.Neighbor, cause))
	}
}
