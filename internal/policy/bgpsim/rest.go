package bgpsim

import (
	"github.com/dtia-routing/dtia/internal/policy/pathvector"
	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
)

// tableBytes bounds the memory for routes at rest. Those that do not fit are inferred again for each failure.
const tableBytes = 512 << 20

// path is a route with its AS path. A nil one is a withdrawal.
type path = pathvector.Path[policy.Route]

// table holds each router's route at rest to one prefix.
type table []restRoute

// restRoute packs a first hop and the class of the route through it. It is noRoute at the origin too.
type restRoute int32

const noRoute restRoute = -1

const classBits = 3

func (r restRoute) hop() region.Index   { return region.Index(r >> classBits) }
func (r restRoute) class() policy.Class { return policy.Class(r & (1<<classBits - 1)) }

// tableFor returns the routes at rest to an origin. Of first hops that tie, the lowest AS wins.
func (s *Simulator) tableFor(origin region.Index) (table, error) {
	if t := s.tables[origin].Load(); t != nil {
		return *t, nil
	}
	if err := s.inference.Solve(origin); err != nil {
		return nil, err
	}
	t := make(table, len(s.routers))
	var hops []region.Index
	for i, r := range s.routers {
		t[i] = noRoute
		if route, ok := s.inference.Route(r.as); ok && r.as != origin {
			hops = s.inference.AppendFirstHops(hops[:0], r.as)
			t[i] = restRoute(hops[0])<<classBits | restRoute(route.Class)
		}
	}
	if s.room.Add(-4*int64(len(t))) >= 0 {
		s.tables[origin].Store(&t)
	}
	return t, nil
}

// state returns a router's state for the current prefix, making it as it was at rest if nothing has touched it.
func (s *Simulator) state(i int32) *state {
	st := &s.states[i]
	if st.run == s.run {
		return st
	}
	*st = state{run: s.run}
	switch as, route := s.routers[i].as, s.rest[i]; {
	case as == s.origin.AS:
		st.rest = s.origin
	case route != noRoute:
		next := s.origin
		if route.hop() != s.origin.AS {
			next = s.state(s.routerOf[route.hop()]).rest
		}
		st.rest = s.newPath(as, policy.Route{Class: route.class(), Hops: next.Route.Hops + 1}, next)
	}
	st.best = st.rest
	return st
}

// newPath returns a path that is valid until the next prefix.
func (s *Simulator) newPath(as region.Index, route policy.Route, next *path) *path {
	s.paths = append(s.paths, path{AS: as, Route: route, Next: next})
	return &s.paths[len(s.paths)-1]
}

// exported returns p if its AS announces it over an arc, and otherwise nil.
// As in BIRD, a route does not go back to the neighbour that it came from.
func exported(p *path, to region.Index, rel region.Rel) *path {
	if p == nil || p.Next != nil && p.Next.AS == to {
		return nil
	}
	if _, ok := gaoRexford.Extend(p.Route, rel.Reverse()); !ok {
		return nil
	}
	return p
}

// received returns what a router last heard over one of its arcs to another router.
func (s *Simulator) received(self region.Index, at int32) *path {
	if in := s.sessions[at]; in.receivedIn == s.run {
		return in.received
	}
	a := &s.arcs[at]
	return exported(s.state(s.routerOf[a.to]).rest, self, a.rel.Reverse())
}
