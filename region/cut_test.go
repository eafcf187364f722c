package region_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

func TestCutHoldsTheClosureAndNoMore(t *testing.T) {
	g := must(parse(`# dtia:tier1 1 2
# dtia:region world
# dtia:endpoint 4 h:4
# dtia:endpoint 7 h:7
1|2|0
1|3|-1
3|4|-1
4|5|p2pbkup
6|5|-1
4|7|-1
4|8|0
3|6|0
`))
	want := must(parse("# dtia:tier1 1 2\n# dtia:endpoint 4 h:4\n1|2|0\n1|3|-1\n3|4|-1\n4|5|p2pbkup\n6|5|-1\n3|6|0\n"))
	if got := must(g.Cut([]region.ASN{4})); describe(got) != describe(want) {
		t.Errorf("got %s\nwant %s", describe(got), describe(want))
	}
	_, err := g.Cut([]region.ASN{9})
	wantError(t, err, "AS9 is not in the graph")
}

// checkFirstHops compares the tables of some sources for every AS of the cut.
func checkFirstHops(t *testing.T, world, cut *region.Graph, sources []region.ASN) {
	t.Helper()
	for _, from := range sources {
		want := must(pathset.Compute(world, from, pathset.View{}))
		got := must(pathset.Compute(cut, from, pathset.View{}))
		for _, to := range cut.ASNs() {
			if want, got := want.FirstHops(to, pathset.Query{}), got.FirstHops(to,
				pathset.Query{}); !slices.Equal(got, want) {
				t.Fatalf("from %v to %v: first hops %v in the cut, %v in the world", from, to, got, want)
			}
		}
	}
}

func TestCutKeepsTheWorldsFirstHops(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	smaller := 0
	for range 300 {
		world := topogen.Random(rng, 5+rng.IntN(25))
		cut := must(world.Cut([]region.ASN{world.ASN(0), world.ASN(1), world.ASN(2)}))
		checkFirstHops(t, world, cut, cut.ASNs())
		if cut.Len() < world.Len() {
			smaller++
		}
	}
	if smaller < 150 {
		t.Errorf("only %d cuts left anything out", smaller)
	}
}

func TestCutKeepsFirstHopsOnCAIDAData(t *testing.T) {
	world := readCAIDA(t, "20150101.as-rel.txt")
	members := slices.DeleteFunc(slices.Clone(world.ASNs()), func(a region.ASN) bool { return a%11 != 0 })
	checkFirstHops(t, world, must(world.Cut(members)), []region.ASN{3333, 3356, 6939, members[100], members[2000]})
}
