package safety

import (
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/region"
)

// InLoop returns, ascending, the peer and lateral links that lie on some ring
// of the kind that PeerCycle finds.
//
// Such a ring lies within one strongly connected component, and within one
// biconnected block of that. Conversely, in a block with a provider link, take
// the greatest biconnected set of peerings around a given one. Some directed
// path leaves that set and comes back elsewhere; it has a provider arc, or the
// set would be greater; and the set closes it through the given peering.
func InLoop(g *region.Graph) []region.Link {
	component := digraph.Of(g, append([]region.Rel{region.P2C}, level...)...).Components()
	links := digraph.Of(g, append([]region.Rel{region.P2C, region.C2P}, level...)...)
	for i := range links {
		links[i] = slices.DeleteFunc(links[i], func(n region.Index) bool { return component[n] != component[i] })
	}
	depth, block := blocks(links)
	blockOf := func(a, b region.Index) region.Index {
		if depth[a] > depth[b] {
			return block[a]
		}
		return block[b]
	}
	descends := make([]bool, g.Len())
	for i := range region.Index(g.Len()) {
		for _, n := range g.Heads(i, region.P2C) {
			if component[n] == component[i] {
				descends[blockOf(i, n)] = true
			}
		}
	}
	var inLoop []region.Link
	for i := range region.Index(g.Len()) {
		for _, rel := range level {
			for _, n := range g.Heads(i, rel) {
				if i < n && descends[blockOf(i, n)] {
					inLoop = append(inLoop, region.NewLink(g.ASN(i), g.ASN(n)))
				}
			}
		}
	}
	slices.SortFunc(inLoop, region.Link.Compare)
	return inLoop
}

// blocks searches an undirected graph depth first. It returns each AS's depth,
// and a name for the biconnected block of all its links to lesser depths.
func blocks(links digraph.Graph) (depth []int, block []region.Index) {
	n := len(links)
	depth, block = make([]int, n), make([]region.Index, n)
	low, next, parent := make([]int, n), make([]int, n), make([]region.Index, n)
	var entered []region.Index
	for root := range region.Index(n) {
		if depth[root] > 0 {
			continue
		}
		depth[root], low[root], parent[root] = 1, 1, -1
		for i := root; i >= 0; {
			if next[i] == len(links[i]) {
				if parent[i] >= 0 {
					low[parent[i]] = min(low[parent[i]], low[i])
				}
				i = parent[i]
				continue
			}
			other := links[i][next[i]]
			next[i]++
			if depth[other] > 0 {
				low[i] = min(low[i], depth[other])
				continue
			}
			depth[other], low[other], parent[other] = depth[i]+1, depth[i]+1, i
			i, entered = other, append(entered, other)
		}
	}
	for _, i := range entered {
		block[i] = i
		if low[i] < depth[parent[i]] {
			block[i] = block[parent[i]]
		}
	}
	return depth, block
}
