package region

// Hierarchy orders the transit ASes of a graph, those with a customer or a
// lateral link, so that providers come before their customers and the members
// of each cluster stand together.
type Hierarchy struct {
	order []Index
	rank  []int32 // by Index: the position in order, or -1
	first []int32 // by rank: the rank of the cluster's first member
	end   []int32 // by rank: one past the rank of its last
	// The ranks of the providers of a rank are above[aboveStart[rank]:aboveStart[rank+1]].
	above, aboveStart []int32
}

// Hierarchy returns the graph's order, or a *CycleError if provider arcs form a
// cycle once each cluster is contracted to a point.
func (g *Graph) Hierarchy() (*Hierarchy, error) {
	if g.hierarchy == nil {
		return nil, g.cycleError()
	}
	return g.hierarchy, nil
}

// Order returns the transit ASes, providers first.
func (h *Hierarchy) Order() []Index { return h.order }

// Rank returns i's position in Order, or -1 if i carries no transit.
func (h *Hierarchy) Rank(i Index) int { return int(h.rank[i]) }

// Cluster returns the cluster of the AS at a rank, as a part of Order.
func (h *Hierarchy) Cluster(rank int) []Index { return h.order[h.first[rank]:h.end[rank]] }

// Providers returns the ranks of the providers of the AS at a rank. A pass over
// all ranks reads them in the order in which they lie in memory.
func (h *Hierarchy) Providers(rank int) []int32 {
	return h.above[h.aboveStart[rank]:h.aboveStart[rank+1]]
}

// newHierarchy is Kahn's topological sort of the clusters: one is placed only after
// all its members' providers. It returns nil if a cycle leaves some unplaced.
func newHierarchy(g *Graph) *Hierarchy {
	cluster, members := clusters(g)
	waiting := make([]int, len(members)) // provider arcs into each cluster from ASes not yet placed
	var ready []int32
	for c, ms := range members {
		for _, m := range ms {
			waiting[c] += len(g.Heads(m, C2P))
		}
		if waiting[c] == 0 {
			ready = append(ready, int32(c))
		}
	}
	h := &Hierarchy{rank: make([]int32, g.Len())}
	for i := range h.rank {
		h.rank[i] = -1
	}
	for at := 0; at < len(ready); at++ {
		first, ms := int32(len(h.order)), members[ready[at]]
		for _, m := range ms {
			h.rank[m] = int32(len(h.order))
			h.order = append(h.order, m)
			h.first = append(h.first, first)
			h.end = append(h.end, first+int32(len(ms)))
			for _, customer := range g.Heads(m, P2C) {
				if c := cluster[customer]; c >= 0 {
					waiting[c]--
					if waiting[c] == 0 {
						ready = append(ready, c)
					}
				}
			}
		}
	}
	if len(ready) < len(members) {
		return nil
	}
	h.aboveStart = make([]int32, len(h.order)+1)
	for rank, i := range h.order {
		for _, p := range g.Heads(i, C2P) {
			h.above = append(h.above, h.rank[p])
		}
		h.aboveStart[rank+1] = int32(len(h.above))
	}
	return h
}

// clusters groups the transit ASes by lateral links. Other ASes are in cluster -1.
func clusters(g *Graph) (cluster []int32, members [][]Index) {
	cluster = make([]int32, g.Len())
	for i := range cluster {
		cluster[i] = -1
	}
	all := make([]Index, 0, g.Len())
	for i := range Index(g.Len()) {
		if cluster[i] >= 0 || g.Degree(i) == len(g.Heads(i, C2P))+len(g.Heads(i, P2P)) {
			continue
		}
		first, c := len(all), int32(len(members))
		cluster[i], all = c, append(all, i)
		for at := first; at < len(all); at++ {
			for _, r := range []Rel{P2PBkup, P2PAtt} {
				for _, n := range g.Heads(all[at], r) {
					if cluster[n] < 0 {
						cluster[n], all = c, append(all, n)
					}
				}
			}
		}
		members = append(members, all[first:])
	}
	return cluster, members
}
