package policy

import (
	"iter"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// Route returns what an AS selects, if it has a route. Where routes of several
// classes tie, the Class is the lowest.
func (in *Inference) Route(from region.Index) (Route, bool) {
	h := &in.holds[from]
	return Route{h.class, h.cost.steps(), h.cost.hops()}, h.cost != noRoute
}

// Tied reports whether an AS has more than one first hop.
func (in *Inference) Tied(from region.Index) bool { return in.holds[from].tied }

// AppendFirstHops appends the first hops of an AS's selected routes, ascending.
func (in *Inference) AppendFirstHops(hops []region.Index, from region.Index) []region.Index {
	start := len(hops)
	for at := in.holds[from].ties; at != 0; at = in.ties[at].next {
		hops = append(hops, in.ties[at].hop)
	}
	slices.Sort(hops[start:])
	return hops
}

// Paths yields an AS's tied paths in lexical order, both ends included. Their
// number can be exponential.
func (in *Inference) Paths(from region.Index) iter.Seq[[]region.ASN] {
	return func(yield func([]region.ASN) bool) { in.walk(nil, from, false, yield) }
}

func (in *Inference) walk(path []region.ASN, at region.Index, descend bool, yield func([]region.ASN) bool) bool {
	path = append(path, in.g.ASN(at))
	if at == in.to {
		return yield(slices.Clone(path))
	}
	hops := in.AppendFirstHops(nil, at)
	if descend && in.policy.global {
		hops = slices.DeleteFunc(slices.Clone(in.heads(at, region.P2C)), func(n region.Index) bool {
			left, ok := in.straight[n]
			return !ok || left != in.straight[at]-1
		})
	}
	for _, n := range hops {
		rel, _ := in.g.Between(at, n)
		step := rel.Lateral() && in.policy.width > 0
		if descend && rel != region.P2C && !step {
			continue
		}
		if !in.walk(path, n, descend || rel != region.C2P && !step, yield) {
			return false
		}
	}
	return true
}

// AppendShortest appends, for each AS in index order, the hops of its shortest
// valid path to a destination, or -1. Valid is valley-free, whatever the ASes on
// the path select, and under a policy with steps those may have any width. The
// result of Solve is left as it is.
func (in *Inference) AppendShortest(hops []int32, to region.Index) []int32 {
	start, valid := len(hops), Steps(min(in.policy.width, 1)*AnyWidth)
	hops = slices.Grow(hops, in.g.Len())
	for range in.g.Len() {
		hops = append(hops, -1)
	}
	type visit struct {
		at    region.Index
		class Class
	}
	// An AS is visited by its shortest path, and again by its shortest that descends.
	shortest, descended := hops[start:], make([]bool, in.g.Len())
	shortest[to], descended[to] = 0, true
	level, next := []visit{{to, Customer}}, []visit(nil)
	for distance := int32(1); len(level) > 0; distance++ {
		for _, v := range level {
			for _, rel := range rels {
				r, ok := valid.Extend(Route{Class: v.class}, rel.Reverse())
				if !ok {
					continue
				}
				for _, n := range in.audience(v.at, rel) {
					first, descends := shortest[n] < 0, r.Class.descends() && !descended[n]
					if first {
						shortest[n] = distance
					}
					if descends {
						descended[n] = true
					}
					if (first || descends) && in.blank[n].transit {
						next = append(next, visit{n, r.Class})
					}
				}
			}
		}
		level, next = next, level[:0]
	}
	for n, group := range in.stubs {
		for at, i := range group.ases {
			// As an unsigned number, -1 is the farthest.
			least := noOffer
			for _, provider := range group.providers[at*n : at*n+n] {
				least = min(least, uint32(shortest[provider]))
			}
			if least != noOffer {
				shortest[i] = int32(min(least+1, uint32(shortest[i])))
			}
		}
	}
	return hops
}
