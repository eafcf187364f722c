package policy

import (
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/region"
)

// arcs is the live links, arranged by who must hear from whom.
//
// Most ASes are stubs, with no customer or lateral link. They pass nothing on,
// so their providers do not announce to them one by one: a last pass over flat
// arrays lets each stub pick among its providers.
type arcs struct {
	g *region.Graph
	// live replaces the arcs of each AS that has a failed link.
	live map[region.Index]*[len(rels)][]region.Index
	// customers and peers are those that matter, and customers has no stubs.
	customers, peers lists
	// stubs has, at n, those with n providers.
	stubs []stubGroup
}

// stubGroup holds stubs with equally many providers, so that loops over it are predictable.
type stubGroup struct{ ases, providers []region.Index }

// lists holds a list for each AS, end to end.
type lists struct {
	start []int32
	items []region.Index
}

func flatten(d digraph.Graph) lists {
	l := lists{make([]int32, len(d)+1), slices.Concat(d...)}
	for i, list := range d {
		l.start[i+1] = l.start[i] + int32(len(list))
	}
	return l
}

func (l *lists) of(i region.Index) []region.Index { return l.items[l.start[i]:l.start[i+1]] }

func newArcs(g *region.Graph, failed []region.Link) arcs {
	a := arcs{g: g, live: map[region.Index]*[len(rels)][]region.Index{}}
	for _, link := range failed {
		i, okA := g.Index(link.A)
		n, okB := g.Index(link.B)
		if okA && okB {
			a.cut(i, n)
			a.cut(n, i)
		}
	}
	all := make([]region.Index, g.Len())
	for i := range all {
		all[i] = region.Index(i)
	}
	a.arrange(all)
	return a
}

func (a *arcs) cut(from, to region.Index) {
	var left [len(rels)][]region.Index
	for _, rel := range rels {
		left[rel] = slices.DeleteFunc(slices.Clone(a.heads(from, rel)), func(n region.Index) bool { return n == to })
	}
	a.live[from] = &left
}

func (a *arcs) heads(i region.Index, rel region.Rel) []region.Index {
	if len(a.live) > 0 {
		if left := a.live[i]; left != nil {
			return left[rel]
		}
	}
	return a.g.Heads(i, rel)
}

func (a *arcs) transit(i region.Index) bool {
	return a.g.Degree(i) > len(a.g.Heads(i, region.C2P))+len(a.g.Heads(i, region.P2P))
}

// arrange lets only the listeners hear from their providers and peers.
func (a *arcs) arrange(listeners []region.Index) {
	a.stubs = nil
	customers, peers := make(digraph.Graph, a.g.Len()), make(digraph.Graph, a.g.Len())
	for _, i := range listeners {
		for _, n := range a.heads(i, region.P2P) {
			peers[n] = append(peers[n], i)
		}
		providers := a.heads(i, region.C2P)
		if a.transit(i) {
			for _, n := range providers {
				customers[n] = append(customers[n], i)
			}
			continue
		}
		for len(a.stubs) <= len(providers) {
			a.stubs = append(a.stubs, stubGroup{})
		}
		group := &a.stubs[len(providers)]
		group.ases, group.providers = append(group.ases, i), append(group.providers, providers...)
	}
	a.customers, a.peers = flatten(customers), flatten(peers)
}

// audience returns the neighbours that i announces to over its arcs labelled rel.
func (a *arcs) audience(i region.Index, rel region.Rel) []region.Index {
	switch rel {
	case region.P2C:
		return a.customers.of(i)
	case region.P2P:
		return a.peers.of(i)
	}
	return a.heads(i, rel)
}

// Limit makes later results hold only for the given sources, which is much
// faster if they are few.
func (in *Inference) Limit(sources ...region.Index) {
	above, _ := digraph.Of(in.g, region.C2P, region.P2PBkup, region.P2PAtt).Search(sources...)
	in.arrange(above)
}
