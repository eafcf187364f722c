package region

import (
	"fmt"
	"maps"
	"slices"
)

// New builds a graph from its links, each given as one of its two arcs, and
// from any further ASes that have no link. A link may be given more than once
// if the relationship is the same. New accepts provider cycles; see
// Graph.Hierarchy.
func New(h Header, arcs []Arc, isolated ...ASN) (*Graph, error) {
	asns := slices.Clone(isolated)
	links := make([]Arc, 0, len(arcs))
	for _, a := range arcs {
		if a.From == a.To || a.Rel >= numRels {
			return nil, fmt.Errorf("link %v (%v) is not a link between two ASes", a.Link(), a.Rel)
		}
		if a.From > a.To {
			a = a.Reverse()
		}
		links = append(links, a)
		asns = append(asns, a.From, a.To)
	}
	slices.Sort(asns)
	asns = slices.Clone(slices.Compact(asns))
	if len(asns) > 0 && asns[0] == 0 {
		return nil, fmt.Errorf("0 is not an AS number")
	}
	slices.SortFunc(links, func(a, b Arc) int { return a.Link().Compare(b.Link()) })
	links = slices.Compact(links)
	for i := 1; i < len(links); i++ {
		if a, b := links[i-1], links[i]; a.Link() == b.Link() {
			return nil, fmt.Errorf("link %v is both %v and %v", a.Link(), a.Rel, b.Rel)
		}
	}
	return assemble(asns, links).WithHeader(h)
}

// assemble lays out links that are sorted, distinct and lower AS first.
func assemble(asns []ASN, links []Arc) *Graph {
	g := &Graph{asns: asns, lookup: newASNTable(asns)}
	g.start = make([]int32, len(asns)*numRels+1)
	g.heads = make([]Index, 2*len(links))
	each := func(visit func(at int, head Index)) {
		for _, a := range links {
			from, _ := g.Index(a.From)
			to, _ := g.Index(a.To)
			visit(int(from)*numRels+int(a.Rel), to)
			visit(int(to)*numRels+int(a.Rel.Reverse()), from)
		}
	}
	each(func(at int, _ Index) { g.start[at+1]++; g.arcs[at%numRels]++ })
	for at := 1; at < len(g.start); at++ {
		g.start[at] += g.start[at-1]
	}
	next := slices.Clone(g.start)
	each(func(at int, head Index) { g.heads[next[at]] = head; next[at]++ })
	g.hierarchy = newHierarchy(g)
	return g
}

// WithHeader returns a graph with the same ASes and links under another
// header. The two share their arrays.
func (g *Graph) WithHeader(h Header) (*Graph, error) {
	h.Tier1 = slices.Compact(slices.Sorted(slices.Values(h.Tier1)))
	h.Endpoints = maps.Clone(h.Endpoints)
	for _, a := range h.Tier1 {
		if !g.Has(a) {
			return nil, fmt.Errorf("tier 1 names %v, which is not in the graph", a)
		}
	}
	for a := range h.Endpoints {
		if !g.Has(a) {
			return nil, fmt.Errorf("%v has an endpoint but is not in the graph", a)
		}
	}
	copied := *g
	copied.header = h
	return &copied, nil
}
