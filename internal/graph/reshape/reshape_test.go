package reshape

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/ingest/registry"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func graph(links string) *region.Graph {
	return must(region.Read(strings.NewReader(strings.ReplaceAll(links, " ", "\n")), "test"))
}

func acyclic(g *region.Graph) bool { return len(g.Cycles()) == 0 }

func cyclic(rng *rand.Rand, ases, links int) *region.Graph {
	arcs := map[region.Link]region.Arc{}
	labels := []region.Rel{region.P2C, region.P2C, region.P2C, region.P2C, region.P2PAtt, region.P2PBkup}
	var list []region.Arc
	for len(list) < links {
		a := region.Arc{
			From: region.ASN(1 + rng.IntN(ases)), To: region.ASN(1 + rng.IntN(ases)),
			Rel: labels[rng.IntN(len(labels))],
		}
		if _, ok := arcs[a.Link()]; !ok && a.From != a.To {
			arcs[a.Link()], list = a, append(list, a)
		}
	}
	return must(region.New(region.Header{}, list))
}

// naiveFewest tries every set of links. It returns the least size, and the fewest ASes that one of that size strands.
func naiveFewest(g *region.Graph) (size, stranded int) {
	arcs := slices.Collect(g.Arcs())
	for stranded = math.MaxInt; stranded == math.MaxInt; size++ {
		for set := range uint(1) << len(arcs) {
			if bits.OnesCount(set) != size {
				continue
			}
			var kept []region.Arc
			for at, a := range arcs {
				if set>>at&1 == 0 {
					kept = append(kept, a)
				}
			}
			if left := must(region.New(g.Header(), kept, g.ASNs()...)); acyclic(left) {
				stranded = min(stranded, len(Stranded(left, []region.Index{0})))
			}
		}
	}
	return size - 1, stranded
}

func TestBreakCyclesFindsTheFewest(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 150 {
		g := cyclic(rng, 7, 8+rng.IntN(9))
		g = must(g.WithHeader(region.Header{Tier1: g.ASNs()[:1]}))
		got, broken, err := BreakCycles(t.Context(), g)
		if err != nil {
			t.Fatal(err)
		}
		want, stranded := naiveFewest(g)
		if len(broken.Links) != want || !broken.Fewest || !acyclic(got) ||
			len(Stranded(got, []region.Index{0})) != stranded ||
			got.Count(region.P2P) != want || got.NumLinks() != g.NumLinks() {
			t.Fatalf("broke %+v, want %d links, in %v", broken, want, slices.Collect(g.Arcs()))
		}
	}
}

func TestBreakCyclesSparesWhatItCanInAHardCase(t *testing.T) {
	g := cyclic(rand.New(rand.NewPCG(2, 2)), 60, 300)
	got, broken, err := BreakCycles(t.Context(), g)
	if err != nil || !acyclic(got) || broken.Fewest {
		t.Fatalf("error %v, proven %v", err, broken.Fewest)
	}
	for at, a := range broken.Links {
		if acyclic(must(relabel(g, slices.Delete(slices.Clone(broken.Links), at, at+1), region.P2P))) {
			t.Errorf("%v need not have been broken", a)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err := BreakCycles(ctx, g); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: error %v", err)
	}
}

func TestBreakCyclesDoubtsTheSmallProvider(t *testing.T) {
	_, broken, _ := BreakCycles(t.Context(), graph("1|2|-1 2|3|-1 3|1|-1 1|4|-1 1|5|-1 2|6|-1"))
	if got := fmt.Sprint(broken.Links); got != "[{AS3 AS1 p2c}]" {
		t.Errorf("broke %s", got)
	}
}

func TestBreakCyclesStrandsFewest(t *testing.T) {
	g := must(graph("1|2|-1 2|3|-1 3|4|-1 4|2|-1 4|5|-1").WithHeader(region.Header{Tier1: []region.ASN{1}}))
	if _, broken, _ := BreakCycles(t.Context(), g); fmt.Sprint(broken.Links) != "[{AS4 AS2 p2c}]" {
		t.Errorf("broke %v", broken.Links)
	}
}

func TestBreakCyclesOnALongRing(t *testing.T) {
	const last = maxComponentLinks + 1
	arcs := []region.Arc{{From: last, To: 2, Rel: region.P2C}}
	for a := region.ASN(1); a < last; a++ {
		arcs = append(arcs, region.Arc{From: a, To: a + 1, Rel: region.P2C})
	}
	g := must(region.New(region.Header{}, arcs))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, broken, err := BreakCycles(t.Context(), g)
	runtime.ReadMemStats(&after)
	mib := (after.TotalAlloc - before.TotalAlloc) >> 20
	if err != nil || !slices.Equal(broken.Links, arcs[:1]) || mib > 200 {
		t.Errorf("broke %v with error %v, and allocated %d MiB in all", broken.Links, err, mib)
	}
}

func TestBreakCyclesOnCAIDAData(t *testing.T) {
	g := must(region.ReadFile(testinput.Shared(t, "data/as-rel/as-rel.20080818.a0.01000.txt")))
	if got, broken, err := BreakCycles(t.Context(), g); err != nil || !acyclic(got) || !broken.Fewest {
		t.Errorf("broke %+v, error %v", broken, err)
	}
}

func TestSiblings(t *testing.T) {
	for links, want := range map[string]string{
		"1|2|-1 2|3|0 3|9|-1":        "{[{AS1 AS2 p2c} {AS2 AS3 p2p}] []}",
		"1|2|-1 1|9|-1 9|2|-1":       "{[] [{AS1 AS2 p2c}]}",                             // A stranger lies between.
		"1|2|-1 1|3|-1 3|2|-1":       "{[{AS1 AS2 p2c} {AS1 AS3 p2c} {AS2 AS3 c2p}] []}", // No link can go alone.
		"1|2|0 1|9|p2patt 9|2|-1":    "{[] [{AS1 AS2 p2p}]}",
		"1|2|p2pbkup 8|9|-1 8|1|c2p": "{[] []}",
	} {
		_, got, err := MarkSiblings(graph(links), func(a region.ASN) registry.Org {
			return map[bool]registry.Org{true: "O"}[a < 8]
		})
		if fmt.Sprint(got) != want || err != nil {
			t.Errorf("%s: got %v, %v, want %s", links, got, err, want)
		}
	}
}

func TestSiblingsMakeNoCycleAndMissNone(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	marked, kept := 0, 0
	for range 300 {
		g := topogen.Random(rng, 5+rng.IntN(20))
		got, s, err := MarkSiblings(g, func(a region.ASN) registry.Org { return registry.Org(fmt.Sprint(a % 3)) })
		if err != nil || !acyclic(got) || got.Count(region.P2PAtt) != g.Count(region.P2PAtt)+len(s.Marked) {
			t.Fatalf("error %v, marked %v in %v", err, s.Marked, slices.Collect(g.Arcs()))
		}
		for _, a := range s.Kept {
			if acyclic(must(relabel(got, []region.Arc{a}, region.P2PAtt))) {
				t.Fatalf("%v could have been marked in %v", a, slices.Collect(g.Arcs()))
			}
		}
		marked, kept = marked+len(s.Marked), kept+len(s.Kept)
	}
	if marked == 0 || kept == 0 {
		t.Errorf("%d links marked and %d kept", marked, kept)
	}
}

func TestSampleIsWholeAndNearItsSize(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	g := must(topogen.Internet(rng, 3000, 0.05))
	for _, size := range []int{20, 50, 300} {
		around := []region.ASN{g.ASN(region.Index(rng.IntN(g.Len()))), g.ASN(2999)}
		sample := must(Sample(g, around, size))
		if !sample.Has(around[0]) || !sample.Has(around[1]) || sample.Len() < size || sample.Len() > size+8 {
			t.Errorf("around %v, size %d: got %v", around, size, sample.ASNs())
		}
		for _, a := range sample.ASNs() {
			if n := must(pathset.Compute(sample, a, pathset.View{})).Reachable(pathset.Query{}); n != sample.Len()-1 {
				t.Fatalf("%v reaches %d of the other %d ASes", a, n, sample.Len()-1)
			}
		}
	}
}

func TestSampleJoinsWhatItCan(t *testing.T) {
	g := graph("1|2|-1 2|3|0 3|4|0 5|4|-1 8|9|0")
	if got := must(Sample(g, []region.ASN{1, 5}, 2)).ASNs(); !slices.Equal(got, []region.ASN{1, 2, 3, 4, 5}) {
		t.Errorf("got %v", got)
	}
	if got := must(Sample(g, []region.ASN{8}, 100)).Len(); got != 2 {
		t.Errorf("got %d ASes from a part of 2", got)
	}
	_, err := Sample(g, []region.ASN{1, 9}, 5)
	if err == nil || !strings.Contains(err.Error(), "no links join AS9 to AS1") {
		t.Errorf("error %v", err)
	}
}

func TestStrandedUnderAGuessedTier1(t *testing.T) {
	g := graph("1|2|0 1|3|-1 1|4|-1 2|4|-1 3|5|p2pbkup 6|3|0 6|7|-1")
	tier1, guessed := Tier1(g)
	if got := fmt.Sprint(tier1, guessed, Stranded(g, tier1)); got != "[0 1] true [AS6 AS7]" {
		t.Errorf("got %s", got)
	}
}
