package bench

import (
	"fmt"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

func BenchmarkFirstHops(b *testing.B) {
	w := world(b)
	for _, a := range w.all() {
		b.Run(a.String(), func(b *testing.B) {
			benchmarkTable(b, w.g, a)
			s := newSearcher(w.g)
			perHop := timed(3, func() { s.perHop(a) })
			b.ReportMetric(perHop.Seconds()*1e3, "per-hop-ms")
			b.ReportMetric(ratio(perHop, perOp(b)), "x-faster")
		})
	}
}

func benchmarkTable(b *testing.B, g *region.Graph, a region.ASN) {
	b.ReportAllocs()
	for b.Loop() {
		must(pathset.Compute(g, a, pathset.View{}))
	}
	search := oneSearch(g, a)
	b.ReportMetric(search.Seconds()*1e3, "search-ms")
	b.ReportMetric(ratio(perOp(b), search), "searches")
	b.ReportMetric(float64(g.Degree(index(g, a))), "neighbours")
}

func oneSearch(g *region.Graph, a region.ASN) time.Duration {
	s := newSearcher(g)
	return timed(21, func() { s.once(a) })
}

// BenchmarkSmallASes compares the table with one search for a sample of the ASes with at most 64 neighbours.
func BenchmarkSmallASes(b *testing.B) {
	g, rng := world(b).g, seeded()
	s := newSearcher(g)
	var tables, searches []time.Duration
	worst := 0.0
	for b.Loop() {
		for sampled := 0; sampled < 200; {
			// An AS with no provider reaches next to nothing, and its search ends at once.
			i := region.Index(rng.IntN(g.Len()))
			if g.Degree(i) > 64 || len(g.Heads(i, region.C2P)) == 0 {
				continue
			}
			sampled++
			table := timed(5, func() { must(pathset.Compute(g, g.ASN(i), pathset.View{})) })
			search := timed(5, func() { s.once(g.ASN(i)) })
			if s.once(g.ASN(i)) > g.Len()/2 {
				tables, searches, worst = append(tables, table), append(searches,
					search), max(worst, ratio(table, search))
			}
		}
	}
	b.ReportMetric(float64(quantile(tables, 0.5)), "ns/op")
	b.ReportMetric(ratio(quantile(tables, 0.5), quantile(searches, 0.5)), "searches")
	b.ReportMetric(worst, "worst-searches")
}

func BenchmarkGrowth(b *testing.B) {
	for _, scale := range []float64{0.1, 1, 10} {
		b.Run(fmt.Sprintf("%gx", scale), func(b *testing.B) {
			w := generated(int(scale * topogen.WorldASes))
			b.Run("hub", func(b *testing.B) { benchmarkTable(b, w.g, w.hub) })
			b.Run("small", func(b *testing.B) { benchmarkTable(b, w.g, w.small) })
			b.Run("packet", func(b *testing.B) { benchmarkPackets(b, w.g, w.small, nil) })
		})
	}
}

func BenchmarkNextHop(b *testing.B) {
	w := world(b)
	for _, a := range w.all() {
		rng := seeded()
		destinations := make([]region.ASN, 1<<16)
		for i := range destinations {
			destinations[i] = w.g.ASN(region.Index(rng.IntN(w.g.Len())))
		}
		b.Run(a.String(), func(b *testing.B) {
			table := must(pathset.Compute(w.g, a, pathset.View{}))
			first := timed(1, func() {
				for _, to := range w.g.ASNs() {
					table.NextHop(to, pathset.Up, 0)
				}
			})
			b.ReportAllocs()
			for flow := uint64(0); b.Loop(); flow++ {
				table.NextHop(destinations[flow%uint64(len(destinations))], pathset.Up, flow)
			}
			b.ReportMetric(float64(first)/float64(w.g.Len()), "first-ns")
		})
	}
}

// BenchmarkMultihomed times one AS of each level of the paper's second experiment.
func BenchmarkMultihomed(b *testing.B) {
	g := must(topogen.Tiered(seeded(), topogen.Multihomed()))
	if path, err := testinput.Find(b, "data/derived/multihomed11335.txt"); err == nil {
		g = must(region.ReadFile(path))
	}
	for level, a := range []region.ASN{1, 4, 85, 3300} {
		b.Run(fmt.Sprintf("level%d", level+1), func(b *testing.B) {
			benchmarkTable(b, g, a)
			b.ReportMetric(float64(must(pathset.Compute(g, a, pathset.View{})).Entries(pathset.Query{})), "entries")
		})
	}
}
