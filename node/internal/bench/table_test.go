package bench

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// BenchmarkFirstHops times the work that users wait for, each part beside the baseline in the same run.
// Compute alone leaves counting and ranking for later, so it is compared with one search only.
func BenchmarkFirstHops(b *testing.B) {
	w := world(b)
	s := newSearcher(w.g)
	for _, a := range append(w.all(), w.regional...) {
		compute := func() *pathset.Table { return must(pathset.Compute(w.g, a, pathset.View{})) }
		run := func(name string, work func(b *testing.B)) {
			b.Run(a.String()+"/"+name, func(b *testing.B) {
				work(b)
				search := timed(21, func() { s.once(a) })
				b.ReportMetric(search.Seconds()*1e3, "search-ms")
				b.ReportMetric(ratio(perOp(b), search), "searches")
			})
		}
		run("compute", func(b *testing.B) {
			for b.Loop() {
				compute()
			}
		})
		run("count", func(b *testing.B) {
			entries := 0
			for b.Loop() {
				entries = compute().Entries(pathset.Query{})
			}
			perHop := timed(3, func() {
				if got := s.perHop(a); got != entries {
					b.Fatalf("the searches count %d entries, and the table %d", got, entries)
				}
			})
			b.ReportMetric(float64(entries), "entries")
			b.ReportMetric(perHop.Seconds()*1e3, "per-hop-ms")
			b.ReportMetric(ratio(perHop, perOp(b)), "x-faster")
		})
		run("rank", func(b *testing.B) {
			for b.Loop() {
				rankAll(compute())
			}
		})
		run("update", func(b *testing.B) { benchmarkUpdate(b, compute(), func(*pathset.Table) {}) })
		run("update-first", func(b *testing.B) {
			table := compute()
			rankAll(table)
			benchmarkUpdate(b, table, func(t *pathset.Table) { t.BestHops(a, pathset.Up) })
		})
		run("update-rank", func(b *testing.B) { benchmarkUpdate(b, compute(), rankAll) })
	}
}

func rankAll(t *pathset.Table) {
	for _, to := range t.Graph().ASNs() {
		t.BestHops(to, pathset.Up)
	}
}

// benchmarkUpdate fails one link of a seeded sample at a time, in a table that has been through then.
func benchmarkUpdate(b *testing.B, table *pathset.Table, then func(*pathset.Table)) {
	arcs, rng := slices.Collect(table.Graph().Arcs()), seeded()
	then(table)
	for b.Loop() {
		then(table.Update(pathset.View{Down: []region.Link{arcs[rng.IntN(len(arcs))].Link()}}))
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
			const singly = 32
			first := timed(1, func() {
				for _, to := range destinations[:singly] {
					table.NextHop(to, pathset.Up, 0)
				}
			})
			rankAll(table)
			b.ReportAllocs()
			for flow := uint64(0); b.Loop(); flow++ {
				table.NextHop(destinations[flow%uint64(len(destinations))], pathset.Up, flow)
			}
			b.ReportMetric(float64(first)/singly, "first-ns")
		})
	}
}

// BenchmarkMultihomed times one AS of each level of the paper's second experiment.
func BenchmarkMultihomed(b *testing.B) {
	g := must(topogen.Tiered(seeded(), topogen.Multihomed()))
	for level, a := range []region.ASN{1, 4, 85, 3300} {
		b.Run(fmt.Sprintf("level%d", level+1), func(b *testing.B) {
			benchmarkTable(b, g, a)
			b.ReportMetric(float64(must(pathset.Compute(g, a, pathset.View{})).Entries(pathset.Query{})), "entries")
		})
	}
}
