package kernel

import (
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/node/internal/fib"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// maxSplits is how many groups failures may add before the destinations are sorted afresh.
const maxSplits = 4096

// syncer brings the kernel in step with one table after another.
type syncer struct {
	config   Config
	table    *fib.Table
	gateways [fib.Families]gateways
	// refused tells of the neighbours that can have no nexthop.
	refused []health.Problem
	// host is the main table as last read, and hidden tells of its routes that hide prefixes.
	host   []fib.HostRoute
	hidden []health.Problem
	// down holds the neighbours whose links have failed.
	down map[region.ASN]bool

	// What the groups were laid out for.
	graph    *region.Graph
	prefixes *prefixmap.Map
	groups   []*group
	splits   int
	// synced is the table that the groups follow, or nil if they may have left it.
	synced *pathset.Table
}

// sync installs the routes for a table and a prefix map. That takes seconds in a
// large region, so it often calls pause, and gives up if that fails.
func (s *syncer) sync(t *pathset.Table, prefixes *prefixmap.Map, pause func() error) error {
	stale := t.Graph() != s.graph || prefixes != s.prefixes || s.splits > maxSplits
	if !stale && t == s.synced {
		return nil
	}
	s.synced = t
	var err error
	if stale {
		err = s.rebuild(t, prefixes, pause)
	} else {
		err = s.regroupAll(t, pause)
	}
	if err != nil {
		s.graph = nil // Groups and routes may now disagree.
	}
	return err
}

func (s *syncer) regroupAll(t *pathset.Table, pause func() error) error {
	for _, g := range s.groups {
		parts, err := s.regroup(g, t, pause)
		if err != nil {
			return err
		}
		s.groups, s.splits = append(s.groups, parts...), s.splits+len(parts)
		if err := s.pointAt(parts, pause); err != nil {
			return err
		}
	}
	return s.table.Flush()
}

// leaveFailedLinks moves each group off the node's own failed links at once. It
// goes by one member, and leaves the others to sync.
func (s *syncer) leaveFailedLinks(t *pathset.Table) error {
	s.down = map[region.ASN]bool{}
	if t != s.synced {
		s.synced = nil
	}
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
	return s.table.Flush()
}

// works goes by the latest news of the node's links, which may be newer than the table being installed.
func (s *syncer) works(f fib.Family) func(region.ASN) bool {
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
	g.hops = hops
	nexthop := s.gateways[g.family].group(hops)
	if g.id == 0 {
		g.id = s.table.NewNexthop(nexthop)
	} else {
		s.table.SetNexthop(g.id, nexthop)
	}
}

func (s *syncer) route(prefix netip.Prefix, arrival pathset.State, metric uint32) fib.Route {
	return fib.Route{Prefix: prefix, Table: s.config.Table + uint32(arrival), Metric: metric}
}

// pointAt sets the routes of the groups' members.
func (s *syncer) pointAt(groups []*group, pause func() error) error {
	for _, g := range groups {
		to := fib.Target{Type: unix.RTN_UNICAST, Nexthop: g.id}
		for _, d := range g.members {
			for _, prefix := range d.prefixes {
				s.table.SetRoute(s.route(prefix, g.arrival, fib.Metric), to)
			}
			if err := pause(); err != nil {
				return err
			}
		}
	}
	return nil
}
