// Package region holds the immutable, versioned graph of a region's autonomous
// systems, and reads, checks, encodes and signs it.
package region

import (
	"iter"
	"slices"
)

// Index is the position of an AS in one Graph, from 0 to Len()-1 in the order
// of AS numbers. It means nothing in another graph.
type Index int32

// Graph is an immutable AS graph in flat arrays, safe for concurrent use.
// Callers must not change the slices and maps that its methods return.
type Graph struct {
	header Header
	asns   []ASN
	lookup asnTable
	// The arcs of AS i with label r are heads[start[i*numRels+r]:start[i*numRels+r+1]], ascending.
	start     []int32
	heads     []Index
	arcs      [numRels]int
	hierarchy *Hierarchy
}

// Header returns the graph's name, version and settings.
func (g *Graph) Header() Header { return g.header }

// Len returns the number of ASes.
func (g *Graph) Len() int { return len(g.asns) }

// NumLinks returns the number of links.
func (g *Graph) NumLinks() int { return len(g.heads) / 2 }

// Count returns the number of links with the given relationship.
func (g *Graph) Count(r Rel) int {
	if r == r.Reverse() {
		return g.arcs[r] / 2
	}
	return g.arcs[r]
}

// ASNs returns every AS, ascending, so that ASNs()[i] is the AS at Index i.
func (g *Graph) ASNs() []ASN { return g.asns }

// ASN returns the number of the AS at i.
func (g *Graph) ASN(i Index) ASN { return g.asns[i] }

// Index returns the position of a, if the graph holds it.
func (g *Graph) Index(a ASN) (Index, bool) { return g.lookup.find(g.asns, a) }

// Has reports whether the graph holds a.
func (g *Graph) Has(a ASN) bool {
	_, ok := g.Index(a)
	return ok
}

// Heads returns where i's arcs with label r lead, ascending: its customers
// for P2C, its providers for C2P.
func (g *Graph) Heads(i Index, r Rel) []Index {
	at := int(i)*numRels + int(r)
	return g.heads[g.start[at]:g.start[at+1]]
}

// Degree returns the number of i's neighbours.
func (g *Graph) Degree(i Index) int {
	at := int(i) * numRels
	return int(g.start[at+numRels] - g.start[at])
}

// Neighbors yields each neighbour of i with the label of the arc to it.
func (g *Graph) Neighbors(i Index) iter.Seq2[Index, Rel] {
	return func(yield func(Index, Rel) bool) {
		for r := range Rel(numRels) {
			for _, n := range g.Heads(i, r) {
				if !yield(n, r) {
					return
				}
			}
		}
	}
}

// Between returns the label of the arc from i to j, if there is one.
func (g *Graph) Between(i, j Index) (Rel, bool) {
	if g.Degree(j) < g.Degree(i) {
		r, ok := g.Between(j, i)
		return r.Reverse(), ok
	}
	for r := range Rel(numRels) {
		if _, ok := slices.BinarySearch(g.Heads(i, r), j); ok {
			return r, true
		}
	}
	return 0, false
}

// Rel is Between for AS numbers.
func (g *Graph) Rel(from, to ASN) (Rel, bool) {
	i, okFrom := g.Index(from)
	j, okTo := g.Index(to)
	if !okFrom || !okTo {
		return 0, false
	}
	return g.Between(i, j)
}

// Arcs yields every link once, as the arc from its lower AS number, ordered
// by that number, then by label, then by the other number.
func (g *Graph) Arcs() iter.Seq[Arc] {
	return func(yield func(Arc) bool) {
		for i, from := range g.asns {
			for n, r := range g.Neighbors(Index(i)) {
				if n > Index(i) && !yield(Arc{from, g.asns[n], r}) {
					return
				}
			}
		}
	}
}

// Quiet reports whether l is the link of a quiet stub: the only link of an
// AS, leading to its provider, in a graph that does not announce stubs.
func (g *Graph) Quiet(l Link) bool {
	a, okA := g.Index(l.A)
	b, okB := g.Index(l.B)
	return okA && okB && !g.header.AnnounceStubs && (g.onlyProvider(a, b) || g.onlyProvider(b, a))
}

func (g *Graph) onlyProvider(stub, provider Index) bool {
	providers := g.Heads(stub, C2P)
	return g.Degree(stub) == 1 && len(providers) == 1 && providers[0] == provider
}
