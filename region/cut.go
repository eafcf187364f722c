package region

import (
	"fmt"
	"maps"
	"slices"
)

// Cut returns the region of the given members: the smallest set of ASes that
// holds them and all of tier 1 and is closed under providers and lateral
// neighbours, with all links among them. Between its ASes the result has
// exactly the valid paths that g has. The header is as Subgraph leaves it.
func (g *Graph) Cut(members []ASN) (*Graph, error) {
	var queue []Index
	for _, a := range slices.Concat(members, g.header.Tier1) {
		i, ok := g.Index(a)
		if !ok {
			return nil, fmt.Errorf("%v is not in the graph", a)
		}
		queue = append(queue, i)
	}
	inside := make([]bool, g.Len())
	for ; len(queue) > 0; queue = queue[1:] {
		if i := queue[0]; !inside[i] {
			inside[i] = true
			for _, r := range ascending {
				queue = append(queue, g.Heads(i, r)...)
			}
		}
	}
	return g.Subgraph(func(i Index) bool { return inside[i] }), nil
}

// Subgraph returns the ASes that keep accepts, with all links among them. It
// has their part of tier 1 and of the endpoints, and g's settings, but no
// region name or version.
func (g *Graph) Subgraph(keep func(Index) bool) *Graph {
	var t triangle
	moved := slices.Repeat([]Index{-1}, g.Len())
	for i, a := range g.asns {
		if keep(Index(i)) {
			moved[i], t.asns = Index(len(t.asns)), append(t.asns, a)
		}
	}
	t.counts = make([]uint32, len(t.asns))
	for i, row := range g.triangle().rows() {
		for _, end := range row {
			if j, r := unpackEnd(end); moved[i] >= 0 && moved[j] >= 0 {
				t.counts[moved[i]]++
				t.ends = append(t.ends, packEnd(moved[j], r))
			}
		}
	}
	sub := t.graph()
	sub.header = Header{
		Tier1:         slices.DeleteFunc(slices.Clone(g.header.Tier1), func(a ASN) bool { return !sub.Has(a) }),
		Endpoints:     maps.Clone(g.header.Endpoints),
		AnnounceStubs: g.header.AnnounceStubs,
	}
	maps.DeleteFunc(sub.header.Endpoints, func(a ASN, _ string) bool { return !sub.Has(a) })
	return sub
}
