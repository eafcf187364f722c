package kernel

import (
	"errors"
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

	// newGateways says that a neighbour's nexthop has changed since the groups were last given theirs.
	newGateways bool
	// working makes, for each family, the table of the routes that the kernel can take.
	working [fib.Families]restriction
	// newest holds those for the latest news, which may be ahead of the table being installed.
	newest familyTables

	// What the groups were laid out for.
	graph    *region.Graph
	prefixes *prefixmap.Map
	layout
	splits int
	// synced holds the working tables that all groups follow, but for the stale ones.
	synced familyTables
}

// familyTables has nil for a family that the node does not carry.
type familyTables [fib.Families]*pathset.Table

func (s *syncer) workingTables(t *pathset.Table) (tables familyTables) {
	for f := range fib.Families {
		if s.carries(f) {
			tables[f] = s.working[f].of(t, s.works(f))
		}
	}
	return tables
}

// sync installs the routes for a table and a prefix map. For a new graph or map that takes
// seconds in a large region, so it often calls pause, and gives up if that fails.
func (s *syncer) sync(t *pathset.Table, prefixes *prefixmap.Map, pause func() error) (err error) {
	old := s.synced
	s.synced = s.workingTables(t)
	if t.Graph() != s.graph || prefixes != s.prefixes || s.splits > maxSplits {
		err = s.rebuild(t, prefixes, pause)
	} else {
		s.markChanges(old)
		err = s.regroupStale(pause)
	}
	if err != nil {
		s.graph = nil // Groups and routes may now disagree.
	}
	return err
}

// markChanges marks as stale each group with a member whose best routes were others in the old tables.
func (s *syncer) markChanges(old familyTables) {
	for f, now := range s.synced {
		if now == old[f] {
			continue
		}
		for _, arrival := range s.arrivals {
			for _, origin := range pathset.BestChanges(old[f], now, arrival) {
				for _, d := range s.byOrigin[f][origin] {
					if g := d.groups[arrival]; g != nil {
						g.stale = true
					}
				}
			}
		}
	}
}

func (s *syncer) regroupStale(pause func() error) error {
	for _, g := range s.groups {
		if !g.stale {
			continue
		}
		parts := s.regroup(g)
		s.groups, s.splits = append(s.groups, parts...), s.splits+len(parts)
		if err := errors.Join(s.pointAt(parts, pause), pause()); err != nil {
			return err
		}
	}
	return s.table.Flush()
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
	s.newest = s.workingTables(t)
	for _, g := range s.groups {
		if s.newGateways || !s.allWork(g.family, g.hops) {
			s.setHops(g, g.hops)
		}
	}
	s.newGateways = false
	return s.table.Flush()
}

// works goes by the latest news of the node's links, which may be newer than the table being installed.
func (s *syncer) works(f fib.Family) func(region.ASN) bool {
	return func(a region.ASN) bool { return s.gateways[f].usable(a) && !s.down[a] }
}

func (s *syncer) allWork(f fib.Family, hops []region.ASN) bool {
	works := s.works(f)
	return !slices.ContainsFunc(hops, func(a region.ASN) bool { return !works(a) })
}

// regroup gives a group the hops that most of its prefixes call for, and returns new groups for the rest.
func (s *syncer) regroup(g *group) []*group {
	parts := g.divide(s.synced[g.family])
	for i, part := range parts {
		hops := part.hops
		if i == 0 {
			g.members, part = part.members, g
		}
		for _, d := range part.members {
			d.groups[g.arrival] = part
		}
		part.stale = false
		s.setHops(part, hops)
	}
	return parts[1:]
}

// setHops gives a group those of some hops that still work, since a link may have failed
// during a pause. If none does, it gives it the newest ones of its first member.
func (s *syncer) setHops(g *group, hops []region.ASN) {
	if works := s.works(g.family); !s.allWork(g.family, hops) {
		g.stale = true
		hops = slices.DeleteFunc(slices.Clone(hops), func(a region.ASN) bool { return !works(a) })
		if len(hops) == 0 {
			hops = bestHops(s.newest[g.family], g.members[0].origins, g.arrival)
		}
	}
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
