package kernel

import (
	"encoding/binary"
	"slices"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// maxHops is the most neighbours that share one destination's load.
const maxHops = 32

// bestHops returns, ascending, the usable neighbours whose routes to any of the origins tie for best.
func bestHops(
	t *pathset.Table, origins []region.ASN, arrival pathset.State, usable func(region.ASN) bool,
) []region.ASN {
	if len(origins) == 1 {
		hops := t.BestHops(origins[0], arrival)
		if !slices.ContainsFunc(hops, func(a region.ASN) bool { return !usable(a) }) {
			return hops[:min(len(hops), maxHops)]
		}
	}
	if tiers := rank(t, origins, arrival, usable); len(tiers) > 0 {
		return tiers[0][:min(len(tiers[0]), maxHops)]
	}
	return nil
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
