package sim

import "github.com/dtia-routing/dtia/region"

// open reports whether two nodes can talk both ways now, and are willing to.
func (s *Sim) open(a, b *node) bool {
	if l := s.links[region.NewLink(a.as, b.as)]; l != nil && (l.ends[0].conditions.Cut || l.ends[1].conditions.Cut) {
		return false
	}
	return s.awake(a) && s.awake(b) && !a.drains(b.as) && !b.drains(a.as)
}

// review stands in for hellos, which are not simulated one by one. It is called
// whenever something about a link or its nodes has changed, and starts what
// would follow: a timeout, a new session, resent frames or a graph sync.
func (s *Sim) review(x, y region.ASN) {
	a, b := s.node(x), s.node(y)
	open := s.open(a, b)
	pairs := [2][2]*node{{a, b}, {b, a}}
	for _, pair := range pairs {
		if n, other := pair[0], pair[1]; open && sequence(n.disk) < sequence(other.disk) && hasSession(n.disk, x, y) {
			s.fetch(n)
		}
	}
	if open && s.links[region.NewLink(x, y)] == nil && hasSession(s.first, x, y) {
		return
	}
	l := s.link(x, y)
	healthy := open && l.joined()
	for _, pair := range pairs {
		n, other := pair[0], pair[1]
		switch e := l.end(n.as); {
		case healthy:
			e.silence = nil
			s.resend(l, n.as, other.as)
		case !s.awake(n):
			e.silence = nil
		case e.session != noSession && e.silence == nil:
			timer := new(DetectTime - s.upTo(hello))
			e.silence = timer
			s.after(*timer, func() {
				if e.silence == timer {
					s.hangUp(n, other.as)
				}
			})
		}
	}
	if !l.dialing && s.mayDial(l, a, b) {
		l.dialing = true
		handshake := 3 * (s.delay(x, y) + l.ends[0].conditions.Delay)
		s.after(handshake+s.upTo(hello), func() { s.connect(l, a, b) })
	}
}

// joined reports whether both ends are in the same session.
func (l *link) joined() bool {
	return l.ends[0].session != noSession && l.ends[0].session == l.ends[1].session
}

func (s *Sim) mayDial(l *link, a, b *node) bool {
	return !l.joined() && s.open(a, b) && hasSession(a.disk, l.A, l.B) && hasSession(b.disk, l.A, l.B)
}

// connect starts a session, which replaces any that one end still believes in.
func (s *Sim) connect(l *link, a, b *node) {
	l.dialing = false
	if !s.mayDial(l, a, b) {
		return
	}
	s.lastSession++
	for i := range l.ends {
		e := &l.ends[i]
		e.session, e.silence, e.held = s.lastSession, nil, nil
	}
	a.machine.SessionUp(b.as)
	b.machine.SessionUp(a.as)
	s.changed(a)
	s.changed(b)
}

// resend delivers, a moment later and in order, what a passing fault held back.
func (s *Sim) resend(l *link, from, to region.ASN) {
	e := l.end(from)
	if len(e.held) == 0 {
		return
	}
	s.after(s.delay(from, to), func() {
		held := e.held
		e.held = nil
		for _, seg := range held {
			s.arrive(from, to, seg)
		}
	})
}

func (s *Sim) reviewAll(n *node) {
	for a := range neighbors(n.disk, n.as) {
		s.review(n.as, a)
	}
}
