package border

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// BenchmarkTableChange times what one change of table costs the exchange, with
// every AS of the world as a member. Each change fails or mends a random link
// that costs the AS a destination. Both sides end with the change to send.
func BenchmarkTableChange(b *testing.B) {
	g := must(region.ReadFile(testinput.Shared(b, "data/as-rel/20260401.as-rel2.txt.bz2")))
	arcs, d := slices.Collect(g.Arcs()), home(g.ASNs())
	for _, self := range []region.ASN{3356, 6939, 1930} {
		intact, rng := must(pathset.Compute(g, self, pathset.View{})), rand.New(rand.NewPCG(1, 2))
		var tables []*pathset.Table
		for len(tables) < 64 {
			failed := intact.Update(pathset.View{Down: []region.Link{arcs[rng.IntN(len(arcs))].Link()}})
			if lost, _ := pathset.ReachChanges(intact, failed, pathset.Query{}); len(lost) > 0 {
				tables = append(tables, failed, intact)
			}
		}
		start := func() *Machine {
			m := New(directory.Presence{AS: self, Region: "home"})
			m.SessionUp(directory.Presence{AS: self, Region: "far"})
			m.Flush(d, intact)
			return m
		}
		b.Run(self.String()+"/differences", func(b *testing.B) {
			m := start()
			for i := 0; b.Loop(); i++ {
				m.Flush(d, tables[i%len(tables)])
			}
		})
		b.Run(self.String()+"/rescan", func(b *testing.B) {
			offered := scan(intact, g.ASNs())
			for i := 0; b.Loop(); i++ {
				next := scan(tables[i%len(tables)], g.ASNs())
				next.since(offered)
				offered = next
			}
		})
		b.Run(self.String()+"/new-graph", func(b *testing.B) {
			for b.Loop() {
				start()
			}
		})
	}
}
