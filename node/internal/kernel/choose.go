package kernel

import (
	"encoding/binary"
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/linkset"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// maxHops is the most neighbours that share one destination's load.
const maxHops = 32

// bestHops returns, ascending, the neighbours whose routes to any of the origins tie for best.
func bestHops(t *pathset.Table, origins []region.ASN, arrival pathset.State) []region.ASN {
	hops := t.BestHopsToAny(origins, arrival)
	return hops[:min(len(hops), maxHops)]
}

// restriction is a table in which the links to some neighbours count as failed.
type restriction struct {
	whole, table *pathset.Table
	unusable     []region.Link
}

// of returns t without the routes that begin with a neighbour that is not usable. While
// both stay the same it returns the same table, which keeps its rankings.
func (r *restriction) of(t *pathset.Table, usable func(region.ASN) bool) *pathset.Table {
	g, view := t.Graph(), t.View()
	self, _ := g.Index(t.Self())
	var unusable []region.Link
	for n := range g.Neighbors(self) {
		if !usable(g.ASN(n)) {
			unusable = append(unusable, region.NewLink(t.Self(), g.ASN(n)))
		}
	}
	unusable = linkset.Without(linkset.Of(unusable), linkset.Of(view.Down))
	if t != r.whole || !slices.Equal(unusable, r.unusable) {
		view.Down = slices.Concat(view.Down, unusable)
		*r = restriction{t, t.Update(view), unusable}
	}
	return r.table
}

// rank returns the usable first hops to any of the origins, in sets of equal rank, the best first.
func rank(t *pathset.Table, origins []region.ASN, arrival pathset.State, usable func(region.ASN) bool) [][]region.ASN {
	var routes []pathset.Route
	for _, origin := range origins {
		routes = append(routes, t.Routes(origin, pathset.Query{Arrival: arrival}, pathset.Avoid{})...)
	}
	slices.SortStableFunc(routes, pathset.Route.Compare)
	var tiers [][]region.ASN
	var last pathset.Route
	seen := map[region.ASN]bool{}
	for _, r := range routes {
		hop := r.FirstHop()
		if seen[hop] || !usable(hop) {
			continue
		}
		if tiers == nil || r.Compare(last) != 0 {
			tiers = append(tiers, nil)
		}
		seen[hop], last, tiers[len(tiers)-1] = true, r, append(tiers[len(tiers)-1], hop)
	}
	for _, tier := range tiers {
		slices.Sort(tier)
	}
	return tiers
}

// key turns sets of ASes into a map key.
func key(sets ...[]region.ASN) string {
	var b []byte
	for _, set := range sets {
		b = binary.AppendUvarint(b, uint64(len(set)))
		for _, a := range set {
			b = binary.AppendUvarint(b, uint64(a))
		}
	}
	return string(b)
}
