package policy

import (
	"slices"

	"github.com/dtia-routing/dtia/internal/digraph"
	"github.com/dtia-routing/dtia/region"
)

// Limit makes later results hold only for the given sources, which is much
// faster if they are few. It can be called once.
func (in *Inference) Limit(sources ...region.Index) {
	above, _ := digraph.Of(in.g, region.C2P, region.P2PBkup, region.P2PAtt).Search(sources...)
	in.listeners = make([][2][]region.Index, in.g.Len())
	for _, i := range above {
		for _, n := range in.heads(i, region.C2P) {
			in.listeners[n][0] = append(in.listeners[n][0], i)
		}
		for _, n := range in.heads(i, region.P2P) {
			in.listeners[n][1] = append(in.listeners[n][1], i)
		}
	}
}

// audience returns the neighbours at the end of i's arcs labelled rel that must hear from i.
func (in *Inference) audience(i region.Index, rel region.Rel) []region.Index {
	switch {
	case in.listeners != nil && rel == region.P2C:
		return in.listeners[i][0]
	case in.listeners != nil && rel == region.P2P:
		return in.listeners[i][1]
	}
	return in.heads(i, rel)
}

func (in *Inference) cut(from, to region.Index) {
	var left [len(rels)][]region.Index
	for _, rel := range rels {
		left[rel] = slices.DeleteFunc(slices.Clone(in.heads(from, rel)), func(n region.Index) bool { return n == to })
	}
	in.live[from] = &left
}

func (in *Inference) heads(i region.Index, rel region.Rel) []region.Index {
	if len(in.live) > 0 {
		if left := in.live[i]; left != nil {
			return left[rel]
		}
	}
	return in.g.Heads(i, rel)
}
