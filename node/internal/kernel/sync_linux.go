package kernel

import (
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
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
				s.fib.setRoute(r, target{unix.RTN_UNICAST, g.id})
				if set != nil {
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
