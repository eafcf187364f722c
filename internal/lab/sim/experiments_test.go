package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// BenchmarkPaperExperiments measures the sizes of P(X) and FH(X) that the paper reports, over every AS.
func BenchmarkPaperExperiments(b *testing.B) {
	b.Run("Region", func(b *testing.B) {
		g := must(region.ReadFile(testinput.Shared(b, "data/derived/ripe2009.txt")))
		measureTables(b, g, g.ASNs())
	})
	tiers := topogen.Multihomed()
	g := must(topogen.Tiered(rand.New(rand.NewPCG(1, 0)), tiers))
	ases := g.ASNs()
	for tier, size := range tiers.Sizes {
		b.Run(fmt.Sprint("MultihomedLevel", tier+1), func(b *testing.B) { measureTables(b, g, ases[:size]) })
		ases = ases[size:]
	}
}

func measureTables(b *testing.B, g *region.Graph, ases []region.ASN) {
	arcs, entries := make([]float64, len(ases)), make([]float64, len(ases))
	for b.Loop() {
		clear(arcs)
		for i, a := range ases {
			table := must(pathset.Compute(g, a, pathset.View{}))
			for range table.Arcs() {
				arcs[i]++
			}
			entries[i] = float64(table.Entries(pathset.Query{}))
		}
	}
	for name, sizes := range map[string][]float64{"P": arcs, "FH": entries} {
		sum := 0.0
		for _, size := range sizes {
			sum += size
		}
		b.ReportMetric(slices.Min(sizes), name+"-min")
		b.ReportMetric(sum/float64(len(sizes)), name+"-mean")
		b.ReportMetric(slices.Max(sizes), name+"-max")
	}
}
