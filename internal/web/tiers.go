package web

import (
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/reshape"
	"github.com/dtia-routing/dtia/region"
)

// ranking is the place of each AS in the hierarchy.
type ranking struct {
	graph *region.Graph
	// tier is, by index, 1 for the graph's tier 1. Any other AS is in tier 2 or below, and lower than its providers.
	// Those of a cluster that are not tier 1 share a tier.
	tier []int
	// guessed says that the graph names no tier 1, and that the guess left out an AS without a provider.
	guessed bool
}

func rank(g *region.Graph) (ranking, error) {
	h, err := g.Hierarchy()
	if err != nil {
		return ranking{}, err
	}
	r := ranking{graph: g, tier: make([]int, g.Len())}
	top, guessed := reshape.Tier1(g)
	for _, i := range top {
		r.tier[i] = 1
	}
	place := func(members ...region.Index) {
		members = slices.DeleteFunc(slices.Clone(members), func(i region.Index) bool { return r.tier[i] == 1 })
		above := 1
		for _, i := range members {
			providers := g.Heads(i, region.C2P)
			r.guessed = r.guessed || guessed && len(providers) == 0
			for _, provider := range providers {
				above = max(above, r.tier[provider])
			}
		}
		for _, i := range members {
			r.tier[i] = above + 1
		}
	}
	for position, i := range h.Order() {
		if r.tier[i] == 0 {
			place(h.Cluster(position)...)
		}
	}
	for i := range r.tier {
		if r.tier[i] == 0 {
			place(region.Index(i))
		}
	}
	return r, nil
}

// stub reports whether an AS is outside tier 1 and carries no transit.
func (r ranking) stub(i region.Index) bool {
	g := r.graph
	return r.tier[i] != 1 && len(g.Heads(i, region.C2P))+len(g.Heads(i, region.P2P)) == g.Degree(i)
}
