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
}

// layout is the routes that a graph and a prefix map call for.
type layout struct {
	// arrivals lists the tables in use.
	arrivals []pathset.State
	own      []netip.Prefix
	groups   []*group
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
		for _, d := range destinations[f] {
			if len(configured) == 0 {
				break
			}
			if err := pause(); err != nil {
				return l, err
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

// divide parts a group by the hops that its members now have. The part with the most prefixes is first.
func (g *group) divide(hops func(*destination) ([]region.ASN, error)) ([]*group, error) {
	var parts []*group
	byHops, weight := map[string]*group{}, map[*group]int{}
	for _, d := range g.members {
		now, err := hops(d)
		if err != nil {
			return nil, err
		}
		k := key(now)
		part := byHops[k]
		if part == nil {
			part = &group{class: g.class, hops: now}
			byHops[k], parts = part, append(parts, part)
		}
		part.members = append(part.members, d)
		weight[part] += len(d.prefixes)
	}
	slices.SortStableFunc(parts, func(a, b *group) int { return weight[b] - weight[a] })
	return parts, nil
}
