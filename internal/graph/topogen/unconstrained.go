package topogen

import (
	"math/rand/v2"

	"github.com/dtia-routing/dtia/region"
)

// Unconstrained returns a small graph for property tests with links of any label
// between any ASes, numbered from 1. Unlike the other graphs here, it may have
// provider cycles and cycles with steps.
func Unconstrained(rng *rand.Rand, ases int) *region.Graph {
	var arcs []region.Arc
	var all []region.ASN
	// Half of the graphs keep their provider links in order, so that wider cycles get their turn.
	ordered, degree := rng.IntN(2) == 0, 1.5+2.5*rng.Float64()
	rels := []region.Rel{
		region.P2C, region.P2C, region.C2P, region.P2P, region.P2P, region.P2PAtt, region.P2PAtt, region.P2PBkup,
	}
	for a := region.ASN(1); int(a) <= ases; a++ {
		for _, b := range all {
			if rng.Float64()*float64(ases) < degree {
				rel := rels[rng.IntN(len(rels))]
				if ordered && rel == region.C2P {
					rel = region.P2C
				}
				arcs = append(arcs, region.Arc{From: b, To: a, Rel: rel})
			}
		}
		all = append(all, a)
	}
	g, err := region.New(region.Header{}, arcs, all...)
	if err != nil {
		panic(err) // Each pair of ASes is linked at most once.
	}
	return g
}
