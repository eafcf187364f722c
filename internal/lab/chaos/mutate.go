package chaos

import (
	"math/rand/v2"
	"slices"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

// mutate returns the next version of g: a few links added, removed or
// relabelled, mostly at the AS near, and at times an AS added or removed. It
// has no provider cycle and no endpoints, and keeps every AS that is passive in first.
func mutate(rng *rand.Rand, first, g *region.Graph, near region.ASN) *region.Graph {
	h := region.Header{AnnounceStubs: g.Header().AnnounceStubs != (rng.IntN(8) == 0)}
	for range 20 {
		d := draft{rng, slices.Collect(g.Arcs()), slices.Clone(g.ASNs()), near}
		for range 1 + rng.IntN(3) {
			d.edit(first)
		}
		if next, err := region.New(h, d.arcs, d.ases...); err == nil && len(d.arcs) > 0 {
			if _, err := next.Hierarchy(); err == nil {
				return next
			}
		}
	}
	same, _ := g.WithHeader(h) // A header that names no AS cannot be refused.
	return same
}

// draft is a graph being edited. It may be invalid.
type draft struct {
	rng  *rand.Rand
	arcs []region.Arc
	ases []region.ASN
	near region.ASN
}

func (d *draft) edit(first *region.Graph) {
	a := d.near
	if d.rng.IntN(3) == 0 {
		a = pick(d.rng, d.ases)
	}
	var incident []int
	for i, arc := range d.arcs {
		if arc.Link().Has(a) {
			incident = append(incident, i)
		}
	}
	label := region.Rel(d.rng.IntN(int(region.P2PAtt) + 1))
	switch dice := d.rng.IntN(20); {
	case dice < 6 || len(incident) == 0:
		d.arcs = append(d.arcs, region.Arc{From: a, To: pick(d.rng, d.ases), Rel: label})
	case dice < 13:
		d.arcs[pick(d.rng, incident)].Rel = label
	case dice < 17:
		i := pick(d.rng, incident)
		d.arcs = slices.Delete(d.arcs, i, i+1)
	case dice < 19:
		// The lowest free number, which brings back an AS that was removed.
		used := slices.Sorted(slices.Values(d.ases))
		fresh := region.ASN(1)
		for int(fresh) <= len(used) && used[fresh-1] == fresh {
			fresh++
		}
		d.ases, d.arcs = append(d.ases, fresh), append(d.arcs, region.Arc{From: a, To: fresh, Rel: label})
	case a != d.near && (!first.Has(a) || !scenario.Passive(first, a)):
		d.ases = slices.DeleteFunc(d.ases, func(other region.ASN) bool { return other == a })
		d.arcs = slices.DeleteFunc(d.arcs, func(arc region.Arc) bool { return arc.Link().Has(a) })
	}
}
