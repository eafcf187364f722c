package kernel

import (
	"errors"
	"maps"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/node/internal/fib"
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
	if s.table.Counts().Routes == 0 {
		if err := s.setRules(t, prefixes); err != nil {
			return err
		}
	}
	old := map[class]*group{}
	for _, g := range slices.Backward(s.groups) {
		old[g.class] = g
	}
	// Until the end, s.groups holds the old and the new, since traffic is on both.
	var groups []*group
	for _, g := range l.groups {
		if err := pause(); err != nil {
			return err
		}
		was := old[g.class]
		if was != nil {
			was.members, g = g.members, was
		}
		parts := s.regroup(g)
		s.groups = append(s.groups, parts...)
		if was == nil {
			s.groups = append(s.groups, g)
		}
		groups = append(append(groups, g), parts...)
	}
	s.table.BeginRoutes()
	if err := s.pointAt(groups, pause); err != nil {
		return err
	}
	l.groups = groups
	s.graph, s.prefixes, s.layout, s.splits = t.Graph(), prefixes, l, 0
	for f := range fib.Families {
		s.setBounds(f, l)
	}
	err = s.setRules(t, prefixes)
	s.table.EndRoutes()
	s.table.KeepNexthops(s.nexthopsInUse())
	return errors.Join(err, s.table.Flush())
}

func (s *syncer) nexthopsInUse() map[uint32]bool {
	ids := map[uint32]bool{}
	for _, g := range s.groups {
		ids[g.id] = true
	}
	for _, g := range s.gateways {
		ids[g.anchor], ids[g.blackhole] = true, true
		for _, id := range g.byNeighbor {
			ids[id] = true
		}
	}
	return ids
}

// carries reports whether any neighbour has an address of the family. If none
// has, the node leaves that family's traffic alone.
func (s *syncer) carries(f fib.Family) bool { return s.gateways[f].byNeighbor != nil }

// setBounds hands the node's own prefixes on to the host's other tables, and refuses
// what a restricted table has no route for.
func (s *syncer) setBounds(f fib.Family, l layout) {
	if !s.carries(f) {
		return
	}
	for _, arrival := range l.arrivals {
		for _, prefix := range l.own {
			if fib.FamilyOf(prefix.Addr()) == f {
				s.table.SetRoute(s.route(prefix, arrival, fib.Metric), fib.Throw)
			}
		}
		if arrival != pathset.Up {
			s.table.SetRoute(s.route(f.Everything(), arrival, fib.FallbackMetric), fib.Target{Type: unix.RTN_PROHIBIT})
		}
	}
}

// setRules puts the host's own routes before the table for ascending traffic, so that sessions and
// connected networks never depend on it. Only a null route gives way to a longer prefix.
func (s *syncer) setRules(t *pathset.Table, prefixes *prefixmap.Map) error {
	c := s.config
	var rules []fib.Rule
	rules, s.hidden = s.table.SetPrecedence(fib.Precedence{
		Table: c.Table, Priority: c.RulePriority + 1,
		Families: [fib.Families]bool{s.carries(fib.IPv4), s.carries(fib.IPv6)},
		Yields:   fib.HostRoute.Null,
		RoutesWithin: func(outer netip.Prefix) bool {
			for _, origins := range prefixes.Within(outer) {
				if routed(t, origins) {
					return true
				}
			}
			return false
		},
	}, s.host)
	arrivals := c.arrivals(t.Graph(), t.Self())
	for f := range fib.Families {
		if !s.carries(f) {
			continue
		}
		for _, in := range slices.Sorted(maps.Keys(arrivals)) {
			if arrivals[in] != pathset.Up {
				table := c.Table + uint32(arrivals[in])
				rules = append(rules, fib.Rule{Family: f, Priority: c.RulePriority, In: in, Table: table})
			}
		}
		rules = append(rules, fib.Rule{Family: f, Priority: c.RulePriority + 2, Table: c.Table})
	}
	return s.table.SetRules(rules)
}
