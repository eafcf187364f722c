package bench

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/region"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 0)) }

// subjects is a graph and the ASes to measure in it.
type subjects struct {
	g *region.Graph
	// The AS with the most neighbours, that with the most customers, a stub with
	// many peers, and a transit AS with at most 64 neighbours.
	hub, carrier, peerer, small region.ASN
	// regional holds, in the real graph, a regional carrier with many peers.
	regional []region.ASN
}

func (s subjects) all() []region.ASN { return []region.ASN{s.peerer, s.carrier, s.hub, s.small} }

var loaded *subjects

func world(b *testing.B) subjects {
	b.Helper()
	if loaded == nil {
		if path, err := testinput.Find(b, "data/as-rel/20260401.as-rel2.txt.bz2"); err == nil {
			loaded = &subjects{g: must(region.ReadFile(path)), hub: 6939, carrier: 3356, peerer: 3333, small: 1930}
			loaded.regional = []region.ASN{9002}
		} else {
			loaded = new(generated(topogen.WorldASes))
		}
	}
	return *loaded
}

func generated(ases int) subjects {
	g := must(topogen.Internet(seeded(), ases, 0))
	customers := func(i region.Index) int { return len(g.Heads(i, region.P2C)) }
	most := func(score func(region.Index) int) region.ASN {
		return slices.MaxFunc(g.ASNs(), func(a, b region.ASN) int {
			return cmp.Compare(score(index(g, a)), score(index(g, b)))
		})
	}
	return subjects{
		g: g, hub: most(g.Degree), carrier: most(customers),
		peerer: most(func(i region.Index) int { return g.Degree(i) * (1 - min(customers(i), 1)) }),
		small: most(func(i region.Index) int {
			if g.Degree(i) > 64 || customers(i) == 0 {
				return 0
			}
			return g.Degree(i)
		}),
	}
}

func index(g *region.Graph, a region.ASN) region.Index {
	i, _ := g.Index(a)
	return i
}

// timed returns the median time of a few runs.
func timed(runs int, work func()) time.Duration {
	times := make([]time.Duration, runs)
	for i := range times {
		began := time.Now()
		work()
		times[i] = time.Since(began)
	}
	return quantile(times, 0.5)
}

func quantile(times []time.Duration, q float64) time.Duration {
	return slices.Sorted(slices.Values(times))[int(q*float64(len(times)-1))]
}

func perOp(b *testing.B) time.Duration { return b.Elapsed() / time.Duration(b.N) }

func ratio(a, b time.Duration) float64 { return float64(a) / float64(b) }
