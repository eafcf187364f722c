package kernel

import (
	"net/netip"
	"slices"

	"github.com/gaissmai/bart"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/node/internal/fib"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// destination is the prefixes of one family that have the same origins.
type destination struct {
	origins  []region.ASN
	prefixes []netip.Prefix
	// underOwn says that one of the prefixes lies within one of the node's own.
	underOwn bool
	// groups holds, by arrival state, the group that it is a member of, or nil.
	groups [pathset.Peered + 1]*group
}

// class is what the destinations that start in one group have in common.
type class struct {
	family  fib.Family
	arrival pathset.State
	// hops holds the best and second best first hops when nothing has failed. So when
	// one of the node's own links fails, all of a class move to the same hops.
	hops string
}

// group is a nexthop group with the destinations whose routes point at it.
type group struct {
	class
	members []*destination
	id      uint32
	// hops is what the kernel was last given.
	hops []region.ASN
	// stale says that hops may not be what the synced table has for each member.
	stale bool
}

// layout is the routes that a graph and a prefix map call for.
type layout struct {
	// arrivals lists the tables in use.
	arrivals []pathset.State
	own      []netip.Prefix
	groups   []*group
	byOrigin [fib.Families]map[region.ASN][]*destination
}

// newLayout sorts the prefixes into classes by a table in which nothing has failed.
// It calls pause often, and gives up if that fails.
func newLayout(c Config, sound *pathset.Table, prefixes *prefixmap.Map, pause func() error) (layout, error) {
	l := layout{arrivals: []pathset.State{pathset.Up}}
	for _, state := range c.arrivals(sound.Graph(), sound.Self()) {
		if !slices.Contains(l.arrivals, state) {
			l.arrivals = append(l.arrivals, state)
		}
	}
	var destinations [fib.Families][]*destination
	l.own, destinations = gather(sound, prefixes)
	groups := map[class]*group{}
	for f := range fib.Families {
		configured := map[region.ASN]bool{}
		for _, n := range c.Neighbors {
			if n.address(f).IsValid() {
				configured[n.ASN] = true
			}
		}
		if len(configured) == 0 {
			continue
		}
		l.byOrigin[f] = map[region.ASN][]*destination{}
		for _, d := range destinations[f] {
			if err := pause(); err != nil {
				return l, err
			}
			for _, origin := range d.origins {
				l.byOrigin[f][origin] = append(l.byOrigin[f][origin], d)
			}
			for _, arrival := range l.arrivals {
				tiers := rank(sound, d.origins, arrival, func(a region.ASN) bool { return configured[a] })
				// The table's default refuses these, unless a prefix of the node's own would let them through.
				if len(tiers) == 0 && arrival != pathset.Up && !d.underOwn {
					continue
				}
				k := class{f, arrival, key(tiers[:min(len(tiers), 2)]...)}
				if groups[k] == nil {
					groups[k] = &group{class: k}
					l.groups = append(l.groups, groups[k])
				}
				groups[k].members = append(groups[k].members, d)
			}
		}
	}
	return l, nil
}

// routed reports whether a prefix of these origins gets a route to another AS.
func routed(t *pathset.Table, origins []region.ASN) bool {
	return !slices.Contains(origins, t.Self()) && slices.ContainsFunc(origins, t.Graph().Has)
}

// gather returns the node's own prefixes, and the others that the graph has an origin for.
func gather(t *pathset.Table, prefixes *prefixmap.Map) (own []netip.Prefix, destinations [fib.Families][]*destination) {
	var covers bart.Lite
	byOrigins := [fib.Families]map[string]*destination{{}, {}}
	// A prefix comes before those within it.
	for prefix, origins := range prefixes.All() {
		if slices.Contains(origins, t.Self()) {
			own = append(own, prefix)
			covers.Insert(prefix)
			continue
		}
		if !routed(t, origins) {
			continue
		}
		f, k := fib.FamilyOf(prefix.Addr()), key(origins)
		d := byOrigins[f][k]
		if d == nil {
			d = &destination{origins: origins}
			byOrigins[f][k], destinations[f] = d, append(destinations[f], d)
		}
		d.prefixes, d.underOwn = append(d.prefixes, prefix), d.underOwn || covers.LookupPrefix(prefix)
	}
	return own, destinations
}

// divide parts a group by the hops that its members have in t. The part with the most prefixes is first.
func (g *group) divide(t *pathset.Table) []*group {
	type part struct {
		*group
		prefixes int
	}
	var parts []*part
	var last *part
	byHops := map[string]*part{}
	for _, d := range g.members {
		if hops := bestHops(t, d.origins, g.arrival); last == nil || !slices.Equal(hops, last.hops) {
			k := key(hops)
			if byHops[k] == nil {
				byHops[k] = &part{group: &group{class: g.class, hops: hops}}
				parts = append(parts, byHops[k])
			}
			last = byHops[k]
		}
		last.members = append(last.members, d)
		last.prefixes += len(d.prefixes)
	}
	slices.SortStableFunc(parts, func(a, b *part) int { return b.prefixes - a.prefixes })
	groups := make([]*group, len(parts))
	for i, p := range parts {
		groups[i] = p.group
	}
	return groups
}
