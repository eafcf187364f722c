package kernel

import (
	"context"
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

	// What the groups were laid out for.
	graph    *region.Graph
	prefixes *prefixmap.Map
	groups   []*group
	splits   int
}

// sync installs a table's routes. It gives up on the rest of a change when outdated says so.
func (s *syncer) sync(ctx context.Context, t *pathset.Table, prefixes *prefixmap.Map, outdated func() bool) error {
	// Whatever else there is to do, traffic on a failed link cannot wait.
	if err := s.leaveFailedLinks(t); err != nil {
		return err
	}
	if t.Graph() != s.graph || prefixes != s.prefixes || s.splits > maxSplits {
		return s.rebuild(ctx, t, prefixes)
	}
	before := len(s.groups)
	for _, g := range s.groups {
		if outdated() {
			break
		}
		for _, part := range s.regroup(g, t) {
			s.pointAt(part, nil)
			s.groups = append(s.groups, part)
		}
	}
	s.splits += len(s.groups) - before
	return s.fib.flush()
}

// leaveFailedLinks moves each group off the node's own failed links. It goes
// by one member, since ranking all of a large region's destinations takes seconds.
func (s *syncer) leaveFailedLinks(t *pathset.Table) error {
	down := t.View().Down
	for _, g := range s.groups {
		gateways := &s.gateways[g.family]
		works := func(a region.ASN) bool {
			return gateways.usable(a) && !slices.Contains(down, region.NewLink(t.Self(), a))
		}
		hops := slices.DeleteFunc(slices.Clone(g.hops), func(a region.ASN) bool { return !works(a) })
		if len(hops) == 0 && len(g.hops) > 0 {
			hops = bestHops(t, g.members[0].origins, g.arrival, works)
		}
		s.setHops(g, hops)
	}
	return s.fib.flush()
}

// regroup gives a group the hops that most of its prefixes call for, and returns new groups for the rest.
func (s *syncer) regroup(g *group, t *pathset.Table) []*group {
	parts := g.divide(func(d *destination) []region.ASN {
		return bestHops(t, d.origins, g.arrival, s.gateways[g.family].usable)
	})
	g.members = parts[0].members
	s.setHops(g, parts[0].hops)
	for _, part := range parts[1:] {
		s.setHops(part, part.hops)
	}
	return parts[1:]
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

// pointAt sets the routes of a group's members, and notes them in a set unless that is nil.
func (s *syncer) pointAt(g *group, set map[route]struct{}) {
	for _, d := range g.members {
		for _, prefix := range d.prefixes {
			r := s.route(prefix, g.arrival, routeMetric)
			if s.fib.setRoute(r, target{unix.RTN_UNICAST, g.id}); set != nil {
				set[r] = struct{}{}
			}
		}
	}
}

// rebuild lays the routes out afresh. It makes the new before it deletes the
// old, and a class keeps its group, so a route that stays is not written.
func (s *syncer) rebuild(ctx context.Context, t *pathset.Table, prefixes *prefixmap.Map) error {
	sound := t.Update(pathset.View{})
	l := newLayout(ctx, s.config, sound, prefixes)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	old := map[class]*group{}
	for _, g := range slices.Backward(s.groups) {
		old[g.class] = g
	}
	s.graph, s.prefixes, s.groups, s.splits = t.Graph(), prefixes, nil, 0
	spare := keep{map[rule]bool{}, make(map[route]struct{}, len(s.fib.routes)), map[uint32]bool{}}
	for _, g := range l.groups {
		if was := old[g.class]; was != nil {
			g.id, g.hops, g.gateways = was.id, was.hops, was.gateways
		}
		for _, part := range append([]*group{g}, s.regroup(g, t)...) {
			s.pointAt(part, spare.routes)
			s.groups, spare.nexthops[part.id] = append(s.groups, part), true
		}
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
