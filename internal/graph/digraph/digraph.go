// Package digraph finds components and paths in a directed graph over the ASes of a region.
package digraph

import (
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/scc"
	"github.com/dtia-routing/dtia/region"
)

// Graph lists the successors of each AS.
type Graph [][]region.Index

// Of returns the arcs of g that have one of the labels.
func Of(g *region.Graph, rels ...region.Rel) Graph {
	d := make(Graph, g.Len())
	for i := range d {
		for _, rel := range rels {
			d[i] = append(d[i], g.Heads(region.Index(i), rel)...)
		}
	}
	return d
}

// Components names, for each AS, one member of its strongly connected component.
func (d Graph) Components() []region.Index { return scc.Components(d) }

// Search returns the ASes that the sources reach, nearest first and themselves
// included, and each AS's predecessor. That is -1 for one not reached, and for
// a source the source.
func (d Graph) Search(sources ...region.Index) (reached, before []region.Index) {
	before = slices.Repeat([]region.Index{-1}, len(d))
	for _, i := range sources {
		if before[i] < 0 {
			before[i], reached = i, append(reached, i)
		}
	}
	for at := 0; at < len(reached); at++ {
		for _, n := range d[reached[at]] {
			if before[n] < 0 {
				before[n], reached = reached[at], append(reached, n)
			}
		}
	}
	return reached, before
}

// Path returns a shortest path with both its ends, or nil.
func (d Graph) Path(from, to region.Index) []region.Index {
	_, before := d.Search(from)
	if before[to] < 0 {
		return nil
	}
	path := []region.Index{to}
	for ; to != from; to = before[to] {
		path = append(path, before[to])
	}
	slices.Reverse(path)
	return path
}

// Ring returns a cycle through an arc that counts accepts, beginning with that
// arc and with each AS once, or nil. It is the shortest through that arc.
func (d Graph) Ring(counts func(from, to region.Index) bool) []region.Index {
	component := d.Components()
	for i := range region.Index(len(d)) {
		for _, n := range d[i] {
			if component[n] == component[i] && counts(i, n) {
				back := d.Path(n, i)
				return append([]region.Index{i}, back[:len(back)-1]...)
			}
		}
	}
	return nil
}

// Arcs returns the arcs of g around a ring, and nil for none.
func Arcs(g *region.Graph, ring []region.Index) (arcs []region.Arc) {
	for at, i := range ring {
		n := ring[(at+1)%len(ring)]
		rel, _ := g.Between(i, n)
		arcs = append(arcs, region.Arc{From: g.ASN(i), To: g.ASN(n), Rel: rel})
	}
	return arcs
}
