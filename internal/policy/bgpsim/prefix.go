package bgpsim

import (
	"cmp"
	"context"
	"time"

	"github.com/dtia-routing/dtia/region"
)

// state is a router's state for one prefix. Unless stale is set, best is the best of the routes received.
type state struct {
	run        uint64
	rest, best *path
	stale      bool
	// hasSent says that the sent and ready fields of the router's sessions are of this run.
	hasSent bool
	// unsent says that some neighbour may be owed news.
	unsent bool
	// turn and retry are the last instants for which an answer was scheduled, after an event or after an MRAI.
	turn, retry time.Duration
	answered    time.Duration
}

// session is the state of an arc, at the router that it leaves.
type session struct {
	receivedIn     uint64
	received, sent *path
	// ready is when the MRAI lets the next announcement go.
	ready time.Duration
	// noticed is when the router notices that the link has failed, and 0 for a working link.
	noticed time.Duration
}

// event is a router's turn to answer, or else a route that it receives over its arc.
type event struct {
	at          time.Duration
	router, arc int32
	path        *path
}

// turn stands in place of an arc. Turns come first among the events of an instant.
const turn = -1

func (e event) before(o event) bool { return e.at < o.at || e.at == o.at && e.arc < o.arc }

// converge simulates one prefix, from the failure until nothing is left to send.
func (s *Simulator) converge(ctx context.Context, origin region.Index) (err error) {
	if s.rest, err = s.tableFor(origin); err != nil {
		return err
	}
	s.run++
	s.paths, s.events = s.paths[:0], s.events[:0]
	s.origin = &path{AS: origin}
	for _, e := range s.ends {
		if route := s.rest[e.router]; route != noRoute && route.hop() == s.arcs[e.arc].to {
			s.events.Push(e, event.before)
		}
	}
	for done := 0; len(s.events) > 0; done++ {
		if done%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if e := s.events.Pop(event.before); e.arc == turn {
			s.answer(e.router, e.at)
		} else {
			s.receive(e)
		}
	}
	return nil
}

func (s *Simulator) receive(e event) {
	r, st := &s.routers[e.router], s.state(e.router)
	s.sessions[e.arc].receivedIn, s.sessions[e.arc].received = s.run, e.path
	switch {
	case st.best == s.origin || st.stale:
		return
	case st.best != nil && st.best.Next.AS == s.arcs[e.arc].to:
		st.stale = true
	case !s.offer(e.router, e.arc, e.path):
		return
	}
	st.unsent = true
	if at := s.options.nextTurn(r.phase, e.at); at != st.turn {
		st.turn = at
		s.events.Push(event{at: at, router: e.router, arc: turn}, event.before)
	}
}

// offer makes a neighbour's path a router's best if it is better and has no loop, and reports whether it did.
func (s *Simulator) offer(i, at int32, p *path) bool {
	if p == nil {
		return false
	}
	self, st := s.routers[i].as, &s.states[i]
	route, _ := gaoRexford.Extend(p.Route, s.arcs[at].rel)
	if st.best != nil && cmp.Or(gaoRexford.Compare(route, st.best.Route), cmp.Compare(p.AS, st.best.Next.AS)) >= 0 {
		return false
	}
	if p.Visits(self) {
		return false
	}
	st.best = s.newPath(self, route, p)
	return true
}

// reselect chooses among all the routes that a router holds. One over a failed link counts until that is noticed.
func (s *Simulator) reselect(i int32, now time.Duration) {
	r, st := &s.routers[i], &s.states[i]
	st.best, st.stale = nil, false
	chosen := int32(-1)
	consider := func(at int32, p *path) {
		if noticed := s.sessions[at].noticed; (noticed == 0 || noticed >= now) && s.offer(i, at, p) {
			chosen = at
		}
	}
	if s.isStub(s.origin.AS) {
		if at, ok := s.find(r.as, s.origin.AS); ok {
			consider(at, s.origin)
		}
	}
	for at := r.first; at < r.firstStub; at++ {
		consider(at, s.received(r.as, at))
	}
	if chosen >= 0 && s.sessions[chosen].noticed != 0 {
		s.events.Push(event{at: s.sessions[chosen].noticed, router: i, arc: chosen}, event.before)
	}
}

// answer sends each neighbour what has changed for it, as far as the MRAI allows.
func (s *Simulator) answer(i int32, now time.Duration) {
	r, st := &s.routers[i], &s.states[i]
	if !st.unsent || st.answered == now {
		return
	}
	if st.stale {
		s.reselect(i, now)
	}
	st.unsent, st.answered = false, now
	ready := now + s.options.interval(s.g.ASN(r.as), now)
	var (
		retry    time.Duration
		compared *path // Most sessions were last sent the same path, which is compared once.
		same     bool
	)
	for at := r.first; at < r.end; at++ {
		a, out := &s.arcs[at], &s.sessions[at]
		if !st.hasSent {
			out.sent, out.ready = exported(st.rest, a.to, a.rel), 0
		}
		p := exported(st.best, a.to, a.rel)
		if p == out.sent || out.noticed != 0 {
			continue
		}
		if p != nil && out.sent != nil && out.sent != compared {
			compared, same = out.sent, p.Equal(out.sent)
		}
		switch {
		case p == nil:
			s.tally.withdraw(at, now)
		case out.sent != nil && same:
			continue
		case out.ready > now:
			retry = min(cmp.Or(retry, out.ready), out.ready)
			continue
		default:
			s.tally.announce()
			out.ready = ready
		}
		out.sent = p
		s.tally.reach(a.to, now, now+a.delay)
		if a.reverse >= 0 {
			s.events.Push(event{now + a.delay, s.routerOf[a.to], a.reverse, p}, event.before)
		}
	}
	st.hasSent, st.unsent = true, retry != 0
	if at := s.options.nextTurn(r.phase, retry-1); retry != 0 && at != st.retry {
		st.retry = at
		s.events.Push(event{at: at, router: i, arc: turn}, event.before)
	}
}
