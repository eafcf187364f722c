// Package topogen makes seeded synthetic graphs. Only Unconstrained makes provider cycles.
package topogen

import (
	"math/rand/v2"

	"github.com/dtia-routing/dtia/region"
)

// Random returns a small graph of the given number of ASes for property tests.
// Its shape varies with each call: sparse or dense, with or without clusters
// and quiet stubs, seldom in several pieces. AS numbers run from 1 to ases and
// say nothing of an AS's place in the hierarchy.
func Random(rng *rand.Rand, ases int) *region.Graph {
	b := newBuilder()
	asns := make([]region.ASN, ases)
	for i, n := range rng.Perm(ases) {
		asns[i] = region.ASN(n + 1)
	}
	core := ases - rng.IntN(ases/3+1)
	joins := []float64{0, 0.2, 0.4, 0.6}[rng.IntN(4)]
	maxProviders, peerings := 1+rng.IntN(3), rng.IntN(core+1)

	// A cluster is a run of asns, and providers come from before it.
	first := 0
	for i := 1; i < core; i++ {
		if i-first < 5 && rng.Float64() < joins {
			b.link(asns[i], asns[first+rng.IntN(i-first)], lateral(rng))
			for _, member := range asns[first:i] {
				switch rng.IntN(5) {
				case 0:
					b.link(asns[i], member, lateral(rng))
				case 1:
					b.link(asns[i], member, region.P2P)
				}
			}
		} else {
			first = i
		}
		switch {
		case first == 0, first < i && rng.IntN(3) == 0:
		case i < 3 && rng.IntN(2) == 0, rng.IntN(12) == 0:
			b.link(asns[i], asns[rng.IntN(i)], region.P2P)
		default:
			for range 1 + rng.IntN(maxProviders) {
				b.link(asns[rng.IntN(first)], asns[i], region.P2C)
			}
		}
	}
	for range peerings {
		b.link(asns[rng.IntN(core)], asns[rng.IntN(core)], region.P2P)
	}
	for _, stub := range asns[core:] {
		b.link(asns[rng.IntN(core)], stub, region.P2C)
	}
	return b.graph(region.Header{}, asns...)
}
