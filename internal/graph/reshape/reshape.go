// Package reshape makes the graph that an operator wants from the one that
// CAIDA publishes: it cuts regions and samples, marks siblings and breaks cycles.
package reshape

import (
	"cmp"
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/region"
)

// The labels of the arcs that lead towards customers, and all labels.
var (
	downward = []region.Rel{region.P2C, region.P2PBkup, region.P2PAtt}
	allRels  = []region.Rel{region.C2P, region.P2C, region.P2P, region.P2PAtt, region.P2PBkup}
)

// relabel returns g with some links changed to a symmetric label.
func relabel(g *region.Graph, changed []region.Arc, r region.Rel) (*region.Graph, error) {
	links := make(map[region.Link]bool, len(changed))
	for _, a := range changed {
		links[a.Link()] = true
	}
	arcs := slices.AppendSeq(make([]region.Arc, 0, g.NumLinks()), g.Arcs())
	for i, a := range arcs {
		if links[a.Link()] {
			arcs[i].Rel = r
		}
	}
	return region.New(g.Header(), arcs, g.ASNs()...)
}

func sortArcs(arcs []region.Arc) {
	slices.SortFunc(arcs, func(a, b region.Arc) int { return a.Link().Compare(b.Link()) })
}

const unreached region.Index = -1

// search goes breadth first from the roots over arcs with the given labels. For
// each AS it returns the one before it: itself for a root, or unreached.
func search(g *region.Graph, roots []region.Index, labels []region.Rel) []region.Index {
	_, before := digraph.Of(g, labels...).Search(roots...)
	return before
}

// Tier1 returns the top of the hierarchy. If the graph names none, it guesses:
// among the ASes without a provider, taken by their number of customers, those
// that have a link to each one taken before.
func Tier1(g *region.Graph) (tier1 []region.Index, guessed bool) {
	for _, a := range g.Header().Tier1 {
		i, _ := g.Index(a)
		tier1 = append(tier1, i)
	}
	if tier1 != nil {
		return tier1, false
	}
	var tops []region.Index
	for i := range region.Index(g.Len()) {
		if len(g.Heads(i, region.C2P)) == 0 {
			tops = append(tops, i)
		}
	}
	slices.SortStableFunc(tops, func(i, j region.Index) int {
		return cmp.Compare(len(g.Heads(j, region.P2C)), len(g.Heads(i, region.P2C)))
	})
	for _, i := range tops {
		if !slices.ContainsFunc(tier1, func(j region.Index) bool { _, linked := g.Between(i, j); return !linked }) {
			tier1 = append(tier1, i)
		}
	}
	slices.Sort(tier1)
	return tier1, true
}

// Stranded returns the ASes with no way up to any of tier1 over providers and
// lateral neighbours.
func Stranded(g *region.Graph, tier1 []region.Index) []region.ASN {
	var stranded []region.ASN
	for i, above := range search(g, tier1, downward) {
		if above == unreached {
			stranded = append(stranded, g.ASN(region.Index(i)))
		}
	}
	return stranded
}
