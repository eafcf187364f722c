package region_test

import (
	"bytes"
	"testing"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/region"
)

const worldFile = "20260401.as-rel2.txt.bz2"

func readCAIDA(tb testing.TB, name string, opts ...region.ReadOption) *region.Graph {
	tb.Helper()
	g, err := region.ReadFile(testinput.Shared(tb, "data/as-rel/"+name), opts...)
	if err != nil {
		tb.Fatal(err)
	}
	return g
}

func TestCAIDAFiles(t *testing.T) {
	for _, c := range []struct {
		name                              string
		ases, p2c, p2p, siblings, repeats int
		tier1                             int
	}{
		{"19980101.as-rel.txt.bz2", 3233, 4921, 852, 0, 0, 9},
		{"19980201.as-rel.txt", 3348, 5193, 900, 0, 0, 9},
		{"as-rel.20080818.a0.01000.txt", 25881, 48351, 3866, 190, 0, 0},
		{"20090101.as-rel.txt", 30742, 58343, 28368, 0, 0, 15},
		{"20141201.as-rel.txt", 46177, 93539, 83852, 0, 6, 16},
		{"20150101.as-rel.txt", 46172, 93249, 83745, 0, 6, 16},
		{"20250901.as-rel.txt.bz2", 78638, 161166, 332184, 0, 0, 19},
		{"20250901.as-rel2.txt.bz2", 78643, 161166, 409530, 0, 0, 19},
		{worldFile, 79327, 163285, 564868, 0, 0, 19},
	} {
		t.Run(c.name, func(t *testing.T) {
			if testing.Short() && c.ases > 50000 {
				t.Skip("large")
			}
			got := c
			got.repeats = 0
			g := readCAIDA(t, c.name, region.WithFlaws(func(region.Flaw) { got.repeats++ }))
			got.ases, got.tier1 = g.Len(), len(g.Header().Tier1)
			got.p2c, got.p2p, got.siblings = g.Count(region.P2C), g.Count(region.P2P), g.Count(region.P2PAtt)
			if got != c {
				t.Errorf("got %+v, want %+v", got, c)
			}
			if cycles := g.Cycles(); (len(cycles) > 0) != (c.siblings > 0) {
				t.Errorf("cycles: %v", cycles)
			}
			if c.name == worldFile {
				size := len(sign(t, g, 1).Bytes())
				t.Logf("signed: %d bytes", size)
				if size > 3e6 {
					t.Errorf("the signed world graph has %d bytes, want 3 MB at most", size)
				}
			}
		})
	}
}

func TestOldCAIDAFileHasTheOppositeSign(t *testing.T) {
	g := readCAIDA(t, "as-rel.20080818.a0.01000.txt")
	i, _ := g.Index(701)
	customers, providers := len(g.Heads(i, region.P2C)), len(g.Heads(i, region.C2P))
	if customers < 1000 || providers > 10 {
		t.Errorf("AS701, a tier-1 AS, has %d customers and %d providers", customers, providers)
	}
}

func TestMonthlyDeltaIsSmall(t *testing.T) {
	old, next := sign(t, readCAIDA(t, "20141201.as-rel.txt"), 1), sign(t, readCAIDA(t, "20150101.as-rel.txt"), 2)
	delta := next.DeltaFrom(old)
	t.Logf("delta %d bytes, graph %d", len(delta), len(next.Bytes()))
	if 4*len(delta) > len(next.Bytes()) {
		t.Error("the delta is more than a quarter of the graph")
	}
	if got, err := old.ApplyDelta(delta, publicKey); err != nil || !bytes.Equal(got.Bytes(), next.Bytes()) {
		t.Errorf("the delta does not rebuild the graph: %v", err)
	}
}
