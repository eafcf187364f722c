package topogen

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/dtia-routing/dtia/region"
)

// WorldASes is the size of the Internet's AS graph in April 2026.
const WorldASes = 79_327

// The proportions of that graph.
const (
	transitShare  = 0.15
	peeringsPerAS = 7.1
	peeringShare  = 0.25 // of the ASes have peers
)

// Internet returns a graph with the Internet's proportions at any size: a
// clique at the top, 85% stubs, about two providers an AS, and heavy tails of
// customers and of peers. Laterals is as in Tiers. ASes are numbered from 1,
// providers before their customers.
func Internet(rng *rand.Rand, ases int, laterals float64) (*region.Graph, error) {
	if ases < 10 || ases > MaxASes {
		return nil, fmt.Errorf("an Internet-like graph has 10 to %d ASes, not %d", MaxASes, ases)
	}
	if err := checkLaterals(laterals); err != nil {
		return nil, err
	}
	b := newBuilder()
	top := b.clique(min(19, max(2, int(math.Cbrt(float64(ases))/2))))
	transit := max(len(top)+1, int(transitShare*float64(ases)))
	// skewed picks from 0 to n-1, the more often the lower.
	skewed := func(n int, power float64) int { return int(float64(n) * math.Pow(rng.Float64(), power)) }

	cluster := 0 // the first member of the latest cluster; providers come from before it
	for a := len(top) + 1; a <= ases; a++ {
		if a > len(top)+1 && a != transit+1 && rng.Float64() < laterals {
			b.link(region.ASN(a-1), region.ASN(a), lateral(rng))
		} else {
			cluster = a
		}
		candidates, more := min(cluster-1, transit), 0.7
		provider := 1 + skewed(candidates, 2.8)
		if a > transit {
			more = 0.48
			if a <= 2*transit {
				provider = a - transit // so that each transit AS has a customer
			}
		}
		b.link(region.ASN(provider), region.ASN(a), region.P2C)
		for rng.Float64() < more {
			b.link(region.ASN(1+skewed(candidates, 2.8)), region.ASN(a), region.P2C)
		}
	}

	// Tier 1 peers only with itself. The larger an AS, the likelier that it peers, and keenly.
	peers := make([]region.ASN, ases/2)
	for i := range peers {
		peers[i] = region.ASN(len(top) + 1 + i)
	}
	for i := range peers {
		j := i + skewed(len(peers)-i, 3)
		peers[i], peers[j] = peers[j], peers[i]
	}
	peers = peers[:max(2, int(peeringShare*float64(ases)))]
	wanted := min(int(peeringsPerAS*float64(ases)), len(peers)*len(peers)/8)
	b.peerings(wanted, func() region.ASN { return peers[skewed(len(peers), 2.7)] })
	return b.graph(region.Header{Tier1: top}), nil
}
