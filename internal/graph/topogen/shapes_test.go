package topogen

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func TestMultihomedIsThePapersTopology(t *testing.T) {
	g, err := Tiered(seeded(1), Multihomed())
	if err != nil {
		t.Fatal(err)
	}
	if p2c := 81*3 + 3215*10 + 8036*3; g.Len() != 11335 || g.Count(region.P2C) != p2c || g.Count(region.P2P) != 3 {
		t.Errorf("%d ASes, %d p2c, %d p2p", g.Len(), g.Count(region.P2C), g.Count(region.P2P))
	}
	for i := region.Index(84); i < 84+3215; i++ {
		if n := len(g.Heads(i, region.P2C)); n < 6 || n > 8 {
			t.Fatalf("%v has %d customers, want about 7.5", g.ASN(i), n)
		}
	}
}

func TestShapesAreSeededAndCycleFree(t *testing.T) {
	for name, generate := range map[string]func(*rand.Rand) (*region.Graph, error){
		"tiered": func(rng *rand.Rand) (*region.Graph, error) {
			return Tiered(rng, Tiers{Sizes: []int{2, 6, 12, 30}, Providers: []int{2}, Peers: 99, Laterals: 0.4})
		},
		"internet": func(rng *rand.Rand) (*region.Graph, error) {
			return Internet(rng, 10+rng.IntN(200), rng.Float64())
		},
	} {
		var last []region.Arc
		for seed := range uint64(100) {
			g, err := generate(seeded(seed))
			if err == nil {
				_, err = g.Hierarchy()
			}
			if err != nil {
				t.Fatalf("%s, seed %d: %v", name, seed, err)
			}
			again, _ := generate(seeded(seed))
			arcs := slices.Collect(g.Arcs())
			if !slices.Equal(arcs, slices.Collect(again.Arcs())) || slices.Equal(arcs, last) {
				t.Fatalf("%s: seed %d does not decide the graph", name, seed)
			}
			last = arcs
		}
	}
}

func TestInternetKeepsItsProportions(t *testing.T) {
	g, err := Internet(seeded(1), WorldASes/10, 0)
	if err != nil {
		t.Fatal(err)
	}
	h, _ := g.Hierarchy()
	largest := 0
	for i := range region.Index(g.Len()) {
		largest = max(largest, g.Degree(i))
	}
	for name, c := range map[string]struct {
		count     int
		low, high float64
	}{
		"transit ASes":   {len(h.Order()), 0.14, 0.16},
		"provider links": {g.Count(region.P2C), 1.9, 2.2},
		"peer links":     {g.Count(region.P2P), 7, 7.2},
		"largest degree": {largest, 0.08, 0.25},
	} {
		if share := float64(c.count) / float64(g.Len()); share < c.low || share > c.high {
			t.Errorf("%s: %.2f for each AS, want %v to %v", name, share, c.low, c.high)
		}
	}
}

func TestImpossibleTiersAreRefused(t *testing.T) {
	for want, tiers := range map[string]Tiers{
		"at least two tiers":      {Sizes: []int{3}, Providers: []int{1}},
		"one number of providers": {Sizes: []int{3, 4}},
		"it needs at least one":   {Sizes: []int{3, 0}, Providers: []int{1}},
		"cannot have 4 providers": {Sizes: []int{3, 9}, Providers: []int{4}},
		"past the limits":         {Sizes: []int{100_000, 9}, Providers: []int{1}},
		"must be 0 or more":       {Sizes: []int{3, 9}, Providers: []int{1}, Peers: math.NaN()},
		"from 0 to 1":             {Sizes: []int{3, 9}, Providers: []int{1}, Laterals: 2},
	} {
		if _, err := Tiered(seeded(1), tiers); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", tiers, err, want)
		}
	}
}
