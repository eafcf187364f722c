package study

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/ingest/registry"
	"github.com/dtia-routing/dtia/internal/lab/sim"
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
	s := plan(b, g, Request{Seed: 1, Rules: Rules{Exact}})
	w := worker{Sweep: s, losses: newLossCounter(s.g, s.h)}
	run := func(b *testing.B, f sim.Failure) Outcome { return must(w.try(b.Context(), f))[0] }
	single := func(f sim.Failure) func(*testing.B) {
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
		links := sample(sim.Links(g), 101, 1)
		var times []time.Duration
		for b.Loop() {
			for _, f := range links {
				began := time.Now()
				run(b, f)
				times = append(times, time.Since(began))
			}
		}
		slices.Sort(times)
		b.ReportMetric(milliseconds(times[len(times)/2]), "median-ms")
	})
	b.Run("LinkThatReachesAll", single(soleUplink(g)))
	b.Run("CrashOfAHub", single(sim.Failure{A: hub}))
}

// soleUplink returns the link to the provider of an AS that has otherwise only
// customers, the highest such in the hierarchy. Every AS that is not below it loses it.
func soleUplink(g *region.Graph) sim.Failure {
	order := must(g.Hierarchy()).Order()
	c := order[slices.IndexFunc(order, func(c region.Index) bool {
		return len(g.Heads(c, region.C2P)) == 1 && g.Degree(c) == len(g.Heads(c, region.P2C))+1
	})]
	return sim.Failure{A: g.ASN(g.Heads(c, region.C2P)[0]), B: g.ASN(c)}
}

func BenchmarkSweepOfARegion(b *testing.B) {
	g := must(region.ReadFile(testinput.Shared(b, "data/derived/ripe2009.txt")))
	for b.Loop() {
		run(b, g, Request{EachLink: true, Seed: 1, Rules: Rules{Exact}})
	}
}

func BenchmarkBGPOnARegion(b *testing.B) {
	g := must(region.ReadFile(testinput.Shared(b, "data/derived/ripe2009.txt")))
	for b.Loop() {
		run(b, g, Request{EachLink: true, Sample: 1000, Seed: 1, Rules: Rules{BGP}})
	}
}

func BenchmarkPairsOfACountry(b *testing.B) {
	g := must(region.ReadFile(testinput.Shared(b, "data/as-rel/20260401.as-rel2.txt.bz2")))
	table := must(registry.ReadFiles(testinput.Shared(b, "data/registry/20260101.as-org2info.txt.gz")))
	members := must(table.Select(g, nil, []registry.Country{"PT"}))
	for b.Loop() {
		run(b, g, Request{EachLink: true, EachAS: true, Members: members, Rules: Rules{None}})
	}
}
