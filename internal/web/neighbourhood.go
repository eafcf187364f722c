package web

import (
	"cmp"
	"slices"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/region"
)

const (
	// The largest graph that is drawn whole.
	wholeASes  = 300
	wholeLinks = 3000
	// The most ASes of each kind in a neighbourhood.
	nearAbove     = 24
	nearBeside    = 12 // for each relationship
	nearCustomers = 30
)

// neighbourhood returns an AS with its chief neighbours and the providers above it.
func neighbourhood(g *region.Graph, centre region.ASN) map[region.Index]bool {
	start, _ := g.Index(centre)
	near := map[region.Index]bool{start: true}
	for queue := []region.Index{start}; len(queue) > 0; queue = queue[1:] {
		for _, provider := range chief(g, g.Heads(queue[0], region.C2P), nearAbove) {
			if !near[provider] && len(near) <= nearAbove {
				near[provider], queue = true, append(queue, provider)
			}
		}
	}
	for rel, n := range map[region.Rel]int{
		region.P2C: nearCustomers, region.P2P: nearBeside, region.P2PAtt: nearBeside, region.P2PBkup: nearBeside,
	} {
		for _, i := range chief(g, g.Heads(start, rel), n) {
			near[i] = true
		}
	}
	return near
}

// faultyNeighbours returns some of the neighbours to which an AS has a link with a fault.
func faultyNeighbours(s State, centre region.ASN) (ases []region.ASN) {
	for _, f := range s.drawFaults() {
		if (f.A == centre || f.B == centre) && len(ases) < nearCustomers {
			ases = append(ases, f.A+f.B-centre)
		}
	}
	return ases
}

// chief returns at most n ASes: those that run a node, then those with the most links.
func chief(g *region.Graph, ases []region.Index, n int) []region.Index {
	weight := func(i region.Index) int {
		if !flood.Active(g, g.ASN(i)) {
			return g.Degree(i)
		}
		return g.Degree(i) + region.MaxASes
	}
	ases = slices.SortedStableFunc(slices.Values(ases), func(i, j region.Index) int {
		return cmp.Compare(weight(j), weight(i))
	})
	return ases[:min(n, len(ases))]
}

// firstCentre returns the AS that the page opens on.
func firstCentre(s State) region.ASN {
	g := s.Graph
	if g.Has(s.Self) {
		return s.Self
	}
	var active []region.Index
	for i, a := range g.ASNs() {
		if flood.Active(g, a) {
			active = append(active, region.Index(i))
		}
	}
	return g.ASN(slices.MaxFunc(active, func(i, j region.Index) int { return cmp.Compare(g.Degree(i), g.Degree(j)) }))
}
