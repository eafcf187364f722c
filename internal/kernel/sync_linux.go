package kernel

import (
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/prefixmap"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// maxSplits is how many groups failures may add before the destinations are sorted afresh.
const maxSplits = 4096

// syncer brings the kernel in step with one table after another.
type syncer struct {
	config   Config
	fib      *fib
	gateways [families]gateways
	unusable []string
	devices  int // the count of changes that the gateways reflect
	// down holds the neighbours whose links have failed.
	down map[region.ASN]bool

	// What the groups were laid out for.
	graph    *region.Graph
	prefixes *prefixmap.Map
	groups   []*group
	splits   int
}

// sync installs the routes for a table and a prefix map. That takes seconds in a
// large region, so it often calls pause, and gives up if that fails.
func (s *syncer) sync(t *pathset.Table, prefixes *prefixmap.Map, pause func() error) error {
	if t.Graph() != s.graph || prefixes != s.prefixes || s.splits > maxSplits {
		return s.rebuild(t, prefixes, pause)
	}
	for _, g := range s.groups {
		parts, err := s.regroup(g, t, pause)
		if err != nil {
			return err
		}
		s.groups, s.splits = append(s.groups, parts...), s.splits+len(parts)
		if err := s.pointAt(parts, nil, pause); err != nil {
			return err
		}
	}
	return s.fib.flush()
}

// leaveFailedLinks moves each group off the node's own failed links at once. It
// goes by one member, and leaves the others to sync.
func (s *syncer) leaveFailedLinks(t *pathset.Table) error {
	s.down = map[region.ASN]bool{}
	for _, link := range t.View().Down {
		if link.Has(t.Self()) {
			s.down[link.A], s.down[link.B] = true, true
		}
	}
	for _, g := range s.groups {
		works := s.works(g.family)
		hops := slices.DeleteFunc(slices.Clone(g.hops), func(a region.ASN) bool { return !works(a) })
		if len(hops) == 0 && len(g.hops) > 0 {
			hops = bestHops(t, g.members[0].origins, g.arrival, works)
		}
		s.setHops(g, hops)
	}
	return s.fib.flush()
}

// works goes by the latest news of the node's links, which may be newer than the table being installed.
func (s *syncer) works(f family) func(region.ASN) bool {
	return func(a region.ASN) bool { return s.gateways[f].usable(a) && !s.down[a] }
}

// regroup gives a group the hops that most of its prefixes call for, and returns new groups for the rest.
func (s *syncer) regroup(g *group, t *pathset.Table, pause func() error) ([]*group, error) {
	works := s.works(g.family)
	parts, err := g.divide(func(d *destination) ([]region.ASN, error) {
		err := pause()
		return bestHops(t, d.origins, g.arrival, works), err
	})
	if err != nil {
		return nil, err
	}
	for i, part := range parts {
		// A link may have failed during a pause.
		hops := slices.DeleteFunc(slices.Clone(part.hops), func(a region.ASN) bool { return !works(a) })
		if i == 0 {
			g.members, part = part.members, g
		}
		s.setHops(part, hops)
	}
	return parts[1:], nil
}

func (s *syncer) setHops(g *group, hops []region.ASN) {
	gateways := &s.gateways[g.family]
	ids, flags := gateways.of(hops), uint16(replace)
	if g.id == 0 {
		g.id, flags = s.fib.newID(), create
	} else if slices.Equal(ids, g.gateways) {
		return
	}
	g.hops, g.gateways = hops, ids
	s.fib.send("setting a nexthop group", s.fib.group(g.id, flags, ids, gateways.deadEnds))
}

func (s *syncer) route(prefix netip.Prefix, arrival pathset.State, metric uint32) route {
	return route{prefix, s.config.Table + uint32(arrival), metric}
}

// pointAt sets the routes of the groups' members, and notes them in a set unless that is nil.
func (s *syncer) pointAt(groups []*group, set map[route]struct{}, pause func() error) error {
	for _, g := range groups {
		for _, d := range g.members {
			for _, prefix := range d.prefixes {
				r := s.route(prefix, g.arrival, routeMetric)
				if s.fib.setRoute(r, target{unix.RTN_UNICAST, g.id}); set != nil {
					set[r] = struct{}{}
				}
			}
			if err := pause(); err != nil {
				return err
			}
		}
	}
	return nil
}

// rebuild lays the routes out afresh. It makes the new before it deletes the
// old, and a class keeps its group, so a route that stays is not written.
func (s *syncer) rebuild(t *pathset.Table, prefixes *prefixmap.Map, pause func() error) error {
	l, err := newLayout(s.config, t.Update(pathset.View{}), prefixes, pause)
	if err != nil {
		return err
	}
	old := map[class]*group{}
	for _, g := range slices.Backward(s.groups) {
		old[g.class] = g
	}
	// Until the end, s.groups holds the old and the new, since traffic is on both.
	var groups []*group
	spare := keep{map[rule]bool{}, make(map[route]struct{}, len(s.fib.routes)), map[uint32]bool{}}
	for _, g := range l.groups {
		was := old[g.class]
		if was != nil {
			was.members, g = g.members, was
		}
		parts, err := s.regroup(g, t, pause)
		if err != nil {
			return err
		}
		if s.groups = append(s.groups, parts...); was == nil {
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
		for _, r := range s.rules(f, t) {
			s.fib.addRule(r)
			spare.rules[r] = true
		}
		g := s.gateways[f]
		spare.nexthops[g.anchor], spare.nexthops[g.blackhole] = true, true
		for _, id := range g.byNeighbor {
			spare.nexthops[id] = true
		}
	}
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

// rules returns a family's rules. The host's own routes come before the table
// for ascending traffic, so that sessions and connected networks never depend on it.
func (s *syncer) rules(f family, t *pathset.Table) []rule {
	if !s.carries(f) {
		return nil
	}
	c := s.config
	var rules []rule
	for in, arrival := range c.arrivals(t.Graph(), t.Self()) {
		if arrival != pathset.Up {
			rules = append(rules, rule{f, c.RulePriority, c.Table + uint32(arrival), in})
		}
	}
	return append(rules, rule{f, c.RulePriority + 1, mainTable, ""}, rule{f, c.RulePriority + 2, c.Table, ""})
}
