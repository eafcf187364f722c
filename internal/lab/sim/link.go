package sim

import (
	"fmt"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/region"
)

// session numbers the connections of the whole run.
type session uint64

const (
	noSession    session = 0
	firstSession session = 1 // that of every link at the start
)

// link is the state of a link that something has happened to.
type link struct {
	region.Link
	ends    [2]end // at A and at B
	dialing bool
}

// end is one AS's side of a link, and the direction that leads away from it.
type end struct {
	session session
	// silence is the running timer that will end the session, or nil.
	silence *time.Duration

	conditions  faultnet.Conditions
	lastArrival time.Duration
	// held is what this end has sent and must send again, as it met a cut or a paused node.
	held []segment
}

// segment is a frame on a session's ordered stream. A nil frame closes the session.
type segment struct {
	session session
	frame   *flood.Frame
	// unlinked says that the session closes because the sender's graph no longer has the link.
	unlinked bool
}

func (l *link) end(a region.ASN) *end {
	if a == l.A {
		return &l.ends[0]
	}
	return &l.ends[1]
}

// link returns a link's state, making it as it was at the start if nothing has touched it.
func (s *Sim) link(a, b region.ASN) *link {
	key := region.NewLink(a, b)
	l := s.links[key]
	if l == nil {
		l = &link{Link: key}
		if hasSession(s.first, a, b) {
			l.ends[0].session, l.ends[1].session = firstSession, firstSession
		}
		s.links[key] = l
	}
	return l
}

// delay returns a link's own delay. It is a hash of the seed, so it needs no
// state, and frames on an untouched link stay in order.
func (s *Sim) delay(a, b region.ASN) time.Duration {
	l := region.NewLink(a, b)
	x := s.seed*0x9e3779b97f4a7c15 + uint64(l.A)<<32 + uint64(l.B)
	for range 2 {
		x = (x ^ x>>31) * 0xd6e8feb86659fd93
	}
	return minDelay + time.Duration(x>>16%uint64(maxDelay-minDelay))
}

// send puts a frame on the sender's current session.
func (s *Sim) send(from, to region.ASN, f *flood.Frame) {
	seg, takes := segment{session: firstSession, frame: f}, s.delay(from, to)
	seg.unlinked = f == nil && !hasSession(s.node(from).disk, from, to)
	if l := s.links[region.NewLink(from, to)]; l != nil {
		e := l.end(from)
		c := e.conditions
		takes += c.Delay + s.upTo(c.Jitter)
		for roundTrip, resends := 2*takes, 0; resends < maxResends && s.rng.Float64() < c.Loss; resends++ {
			takes += roundTrip
		}
		e.lastArrival = max(e.lastArrival, s.now+takes)
		seg.session, takes = e.session, e.lastArrival-s.now
	}
	s.after(takes, func() { s.arrive(from, to, seg) })
}

func (s *Sim) arrive(from, to region.ASN, seg segment) {
	n := s.node(to)
	if l := s.links[region.NewLink(from, to)]; l != nil {
		if seg.session != l.end(to).session {
			return
		}
		if e := l.end(from); e.conditions.Cut || !s.awake(n) || len(e.held) > 0 {
			e.held = append(e.held, seg)
			return
		}
	}
	if seg.unlinked && hasSession(n.disk, to, from) && n.machine.Link(from) == flood.Up {
		s.awaitGraph(n, from)
		return
	}
	if seg.frame == nil {
		s.hangUp(n, from)
		return
	}
	if seg.frame.Packets() > 0 && !n.disturbed {
		n.disturbed = true
		s.stats.Disturbed++
	}
	if err := n.machine.Receive(from, seg.frame); err != nil {
		if s.refusal == nil {
			s.refusal = fmt.Errorf("%v refused a frame: %w", to, err)
		}
		s.hangUp(n, from)
	}
	s.changed(n)
}

// hangUp makes a running node mark a link as failed, and close its session if it has one.
func (s *Sim) hangUp(n *node, neighbor region.ASN) {
	e := s.link(n.as, neighbor).end(n.as)
	if e.session != noSession {
		s.send(n.as, neighbor, nil)
	}
	e.session, e.silence = noSession, nil
	n.machine.SessionDown(neighbor)
	s.changed(n)
	s.review(n.as, neighbor)
}

// awaitGraph ends a session on a link that the neighbour's graph has dropped. The node stops using
// the link, and has a grace time to get that graph before it announces a failure.
func (s *Sim) awaitGraph(n *node, neighbor region.ASN) {
	e := s.link(n.as, neighbor).end(n.as)
	e.session, e.silence = noSession, nil
	n.machine.SessionInterrupted(neighbor)
	s.startGrace(n, neighbor)
	s.changed(n)
	s.review(n.as, neighbor)
}
