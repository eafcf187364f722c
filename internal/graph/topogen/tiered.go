package topogen

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/dtia-routing/dtia/region"
)

// Limits on a generated graph, far above the Internet's size.
const (
	MaxASes  = 2_000_000
	MaxLinks = 20_000_000
)

// Tiers describes a regular hierarchy. The ASes of the top tier all peer.
type Tiers struct {
	// Sizes gives the number of ASes in each tier, from the top.
	Sizes []int
	// Providers gives, for each tier below the top, how many providers each of its
	// ASes has in the tier above. A single number stands for all tiers.
	Providers []int
	// Peers is the mean number of peers that an AS of a middle tier has in that tier.
	Peers float64
	// Laterals is the chance that an AS below the top has a lateral link to the one before it.
	Laterals float64
}

// Multihomed returns the tiers of the paper's second experiment, with 11,335 ASes.
func Multihomed() Tiers {
	return Tiers{Sizes: []int{3, 81, 3215, 8036}, Providers: []int{3, 10, 3}}
}

func (t Tiers) providers(tier int) int { return t.Providers[min(tier, len(t.Providers))-1] }

func (t Tiers) check() error {
	if len(t.Sizes) < 2 {
		return errors.New("a hierarchy needs at least two tiers")
	}
	if len(t.Providers) != 1 && len(t.Providers) != len(t.Sizes)-1 {
		return fmt.Errorf("%d tiers need one number of providers, or %d; got %d",
			len(t.Sizes), len(t.Sizes)-1, len(t.Providers))
	}
	var ases, links float64
	for tier, size := range t.Sizes {
		n := float64(size)
		ases += n
		switch {
		case size < 1:
			return fmt.Errorf("tier %d has %d ASes; it needs at least one", tier+1, size)
		case tier == 0:
			links += n * (n - 1) / 2
		case t.providers(tier) < 1 || t.providers(tier) > t.Sizes[tier-1]:
			return fmt.Errorf("an AS of tier %d cannot have %d providers; it can have 1 to %d",
				tier+1, t.providers(tier), t.Sizes[tier-1])
		default:
			links += n * (float64(t.providers(tier)) + t.Laterals)
			if tier < len(t.Sizes)-1 {
				links += n * min(t.Peers, n-1) / 2
			}
		}
	}
	if valid := t.Peers >= 0; !valid {
		return fmt.Errorf("the mean number of peers is %v; it must be 0 or more", t.Peers)
	}
	if ases > MaxASes || links > MaxLinks {
		return fmt.Errorf("%.0f ASes and %.0f links are past the limits of %d and %d", ases, links, MaxASes, MaxLinks)
	}
	return checkLaterals(t.Laterals)
}

func checkLaterals(chance float64) error {
	if valid := chance >= 0 && chance <= 1; !valid {
		return fmt.Errorf("the chance of a lateral link is %v; it must be from 0 to 1", chance)
	}
	return nil
}

// Tiered returns a hierarchy with its ASes numbered from 1, top tier first.
// Customers are spread evenly over the tier above.
func Tiered(rng *rand.Rand, t Tiers) (*region.Graph, error) {
	if err := t.check(); err != nil {
		return nil, err
	}
	b := newBuilder()
	top := b.clique(t.Sizes[0])
	above, first := 1, 1+t.Sizes[0]
	for tier := 1; tier < len(t.Sizes); tier++ {
		size := t.Sizes[tier]
		var deck []int
		for a := first; a < first+size; a++ {
			for left := t.providers(tier); left > 0; deck = deck[1:] {
				if len(deck) == 0 {
					deck = rng.Perm(t.Sizes[tier-1])
				}
				if b.link(region.ASN(above+deck[0]), region.ASN(a), region.P2C) {
					left--
				}
			}
			if a > first && rng.Float64() < t.Laterals {
				b.link(region.ASN(a-1), region.ASN(a), lateral(rng))
			}
		}
		if tier < len(t.Sizes)-1 {
			b.peerings(int(float64(size)*min(t.Peers, float64(size-1))/2), func() region.ASN {
				return region.ASN(first + rng.IntN(size))
			})
		}
		above, first = first, first+size
	}
	return b.graph(region.Header{Tier1: top}), nil
}
