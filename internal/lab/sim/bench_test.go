package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/region"
)

func BenchmarkWorld(b *testing.B) {
	g := must(region.ReadFile(testinput.Shared(b, "data/as-rel/20260401.as-rel2.txt.bz2")))
	benchmarkFailures(b, g, 3356)
}

func BenchmarkSynthetic(b *testing.B) {
	for _, scale := range []float64{0.1, 1} {
		b.Run(fmt.Sprintf("%gx", scale), func(b *testing.B) {
			benchmarkFailures(b, must(topogen.Internet(rand.New(rand.NewPCG(1, 0)), int(scale*topogen.WorldASes), 0)),
				1)
		})
	}
}

// benchmarkFailures times whole trials on one core, the count of disconnected pairs included.
func benchmarkFailures(b *testing.B, g *region.Graph, hub region.ASN) {
	losses := newLossCounter(g)
	run := func(b *testing.B, f Failure) Outcome { return must(trial(b.Context(), losses, f, Options{Seed: 1})) }
	single := func(f Failure) func(*testing.B) {
		return func(b *testing.B) {
			var o Outcome
			for b.Loop() {
				o = run(b, f)
			}
			b.ReportMetric(float64(o.Packets), "packets")
			b.ReportMetric(float64(o.Disturbed), "ASes")
		}
	}
	b.Run("MedianLink", func(b *testing.B) {
		sample := Sample(Links(g), 101, 1)
		var times []time.Duration
		for b.Loop() {
			for _, f := range sample {
				began := time.Now()
				run(b, f)
				times = append(times, time.Since(began))
			}
		}
		slices.Sort(times)
		b.ReportMetric(milliseconds(times[len(times)/2]), "median-ms")
	})
	b.Run("LinkThatReachesAll", single(soleUplink(g)))
	b.Run("CrashOfAHub", single(Failure{A: hub}))
}

// soleUplink returns the link to the provider of an AS that has otherwise only
// customers, the highest such in the hierarchy. Every AS that is not below it loses it.
func soleUplink(g *region.Graph) Failure {
	order := must(g.Hierarchy()).Order()
	c := order[slices.IndexFunc(order, func(c region.Index) bool {
		return len(g.Heads(c, region.C2P)) == 1 && g.Degree(c) == len(g.Heads(c, region.P2C))+1
	})]
	return Failure{g.ASN(g.Heads(c, region.C2P)[0]), g.ASN(c)}
}

func BenchmarkSweepOfARegion(b *testing.B) {
	g := must(region.ReadFile(testinput.Shared(b, "data/derived/ripe2009.txt")))
	for b.Loop() {
		must(Sweep(b.Context(), g, Links(g), Options{Seed: 1}, nil))
	}
}
