package reach

import (
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// randomGraph puts ASes on levels. Provider links lead to a lower one, and lateral links stay on theirs.
func randomGraph(t *testing.T, random *rand.Rand, size int) *region.Graph {
	t.Helper()
	links := map[region.Link]region.Arc{}
	for range size + random.IntN(size) {
		a := region.Arc{From: region.ASN(1 + random.IntN(size)), To: region.ASN(1 + random.IntN(size))}
		switch {
		case a.From == a.To:
			continue
		case random.IntN(4) == 0:
			a.Rel = region.P2P
		case a.From%4 == a.To%4:
			a.Rel = region.P2PBkup + region.Rel(random.IntN(2))
		case a.From%4 > a.To%4:
			a.Rel = region.C2P
		}
		links[a.Link()] = a
	}
	var arcs []region.Arc
	for _, a := range links {
		arcs = append(arcs, a)
	}
	g, err := region.New(region.Header{}, arcs)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

// pairs asks each AS's own table, and returns ordered pairs.
func pairs(t *testing.T, g *region.Graph) map[[2]region.ASN]bool {
	t.Helper()
	all := map[[2]region.ASN]bool{}
	for _, a := range g.ASNs() {
		table, err := pathset.Compute(g, a, pathset.View{})
		if err != nil {
			t.Fatal(err)
		}
		_, reached := pathset.ReachChanges(nil, table, pathset.Query{})
		for _, d := range reached {
			all[[2]region.ASN{a, d}] = true
		}
	}
	return all
}

func naive(t *testing.T, old, next *region.Graph) *Change {
	t.Helper()
	before, after := pairs(t, old), pairs(t, next)
	only := func(these, those map[[2]region.ASN]bool, other *region.Graph) (byAS map[region.ASN]int, in, out int64) {
		byAS = map[region.ASN]int{}
		for pair := range these {
			if !other.Has(pair[0]) || !other.Has(pair[1]) {
				out++
			} else if !those[pair] {
				byAS[pair[0]]++
				in++
			}
		}
		return byAS, in / 2, out / 2
	}
	c := &Change{Before: int64(len(before) / 2), After: int64(len(after) / 2)}
	var lost, gained map[region.ASN]int
	lost, c.Lost, c.OfRemoved = only(before, after, next)
	gained, c.Gained, c.OfAdded = only(after, before, old)
	for _, a := range old.ASNs() {
		if lost[a]+gained[a] > 0 {
			c.Shifts = append(c.Shifts, Shift{a, lost[a], gained[a]})
		}
	}
	return c
}

func TestAgainstEachTable(t *testing.T) {
	for seed := range uint64(200) {
		random, size := rand.New(rand.NewPCG(seed, 1)), 16
		if seed == 0 {
			size = 3 * sourcesPerPass
		}
		old, next := randomGraph(t, random, size), randomGraph(t, random, size)
		got, err := Compare(t.Context(), old, next, func() {})
		if want := naive(t, old, next); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d: got %+v, %v; want %+v", seed, got, err, want)
		}
	}
}

func BenchmarkCompare(b *testing.B) {
	var graphs [2]*region.Graph
	for i, name := range []string{"20250901", "20260401"} {
		var err error
		if graphs[i], err = region.ReadFile(testinput.Shared(b, "data/as-rel/"+name+".as-rel2.txt.bz2")); err != nil {
			b.Fatal(err)
		}
	}
	for b.Loop() {
		if _, err := Compare(b.Context(), graphs[0], graphs[1], func() {}); err != nil {
			b.Fatal(err)
		}
	}
}
