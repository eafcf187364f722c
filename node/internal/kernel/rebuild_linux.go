package kernel

import (
	"slices"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/pathset"
)

// rebuild lays the routes out afresh. It makes the new before it deletes the
// old, and a class keeps its group, so a route that stays is not written.
func (s *syncer) rebuild(t *pathset.Table, prefixes *prefixmap.Map, pause func() error) error {
	l, err := newLayout(s.config, t.Update(pathset.View{}), prefixes, pause)
	if err != nil {
		return err
	}
	// Linux walks all IPv6 routes for each rule that changes, so the rules go
	// first unless there is traffic to keep on the old ones.
	if len(s.fib.routes) == 0 {
		s.addRules(t)
	}
	old := map[class]*group{}
	for _, g := range slices.Backward(s.groups) {
		old[g.class] = g
	}
	// Until the end, s.groups holds the old and the new, since traffic is on both.
	var groups []*group
	spare := keep{nil, make(map[route]struct{}, len(s.fib.routes)), map[uint32]bool{}}
	for _, g := range l.groups {
		was := old[g.class]
		if was != nil {
			was.members, g = g.members, was
		}
		parts, err := s.regroup(g, t, pause)
		if err != nil {
			return err
		}
		s.groups = append(s.groups, parts...)
		if was == nil {
			s.groups = append(s.groups, g)
		}
		groups = append(append(groups, g), parts...)
	}
	if err := s.pointAt(groups, spare.routes, pause); err != nil {
		return err
	}
	s.graph, s.prefixes, s.groups, s.splits = t.Graph(), prefixes, groups, 0
	for _, g := range groups {
		spare.nexthops[g.id] = true
	}
	for f := range families {
		s.fence(f, l, spare.routes)
		g := s.gateways[f]
		spare.nexthops[g.anchor], spare.nexthops[g.blackhole] = true, true
		for _, id := range g.byNeighbor {
			spare.nexthops[id] = true
		}
	}
	spare.rules = s.addRules(t)
	s.fib.sweep(spare)
	return s.fib.flush()
}

// carries reports whether any neighbour has an address of the family. If none
// has, the node leaves that family's traffic alone.
func (s *syncer) carries(f family) bool { return s.gateways[f].byNeighbor != nil }

// fence hands the node's own prefixes on to the host's other tables, and refuses
// what a restricted table has no route for.
func (s *syncer) fence(f family, l layout, set map[route]struct{}) {
	if !s.carries(f) {
		return
	}
	add := func(r route, kind uint8) {
		s.fib.setRoute(r, target{kind: kind})
		set[r] = struct{}{}
	}
	for _, arrival := range l.arrivals {
		for _, prefix := range l.own {
			if familyOf(prefix.Addr()) == f {
				add(s.route(prefix, arrival, routeMetric), unix.RTN_THROW)
			}
		}
		if arrival != pathset.Up {
			add(s.route(f.everything(), arrival, refusalMetric), unix.RTN_PROHIBIT)
		}
	}
}

// addRules adds the rules and returns them. The host's own routes come before the
// table for ascending traffic, so that sessions and connected networks never depend on it.
func (s *syncer) addRules(t *pathset.Table) map[rule]bool {
	c, rules := s.config, map[rule]bool{}
	add := func(r rule) {
		if s.carries(r.family) {
			rules[r] = true
			s.fib.addRule(r)
		}
	}
	for f := range families {
		for in, arrival := range c.arrivals(t.Graph(), t.Self()) {
			if arrival != pathset.Up {
				add(rule{f, c.RulePriority, c.Table + uint32(arrival), in})
			}
		}
		add(rule{f, c.RulePriority + 1, mainTable, ""})
		add(rule{f, c.RulePriority + 2, c.Table, ""})
	}
	return rules
}
