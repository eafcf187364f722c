package safety_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/region"
	"github.com/dtia-routing/dtia/region/safety"
)

// rings lists every ring that begins with a provider's arc and never climbs.
func rings(g *region.Graph) (all [][]region.Arc) {
	var extend func(path []region.Arc, start, at region.Index)
	extend = func(path []region.Arc, start, at region.Index) {
		for n, rel := range g.Neighbors(at) {
			longer := append(slices.Clone(path), region.Arc{From: g.ASN(at), To: g.ASN(n), Rel: rel})
			switch {
			case rel == region.C2P || longer[0].Rel != region.P2C:
			case n == start:
				all = append(all, longer)
			case !slices.ContainsFunc(path, func(a region.Arc) bool { return a.From == g.ASN(n) }):
				extend(longer, start, n)
			}
		}
	}
	for i := range region.Index(g.Len()) {
		extend(nil, i, i)
	}
	return all
}

const never = 1 << 30

// width returns the most lateral links in a row, were one peering made lateral.
func width(ring []region.Arc, converted region.Link) (widest int) {
	run := 0
	for _, arc := range ring {
		switch {
		case arc.Rel == region.P2C:
			run = 0
		case arc.Rel == region.P2P && arc.Link() != converted:
			return never
		default:
			run++
		}
		widest = max(widest, run)
	}
	return widest
}

func narrowest(all [][]region.Arc, converted region.Link) int {
	least := never
	for _, ring := range all {
		least = min(least, width(ring, converted))
	}
	return least
}

func TestChecksAgreeWithListingEveryRing(t *testing.T) {
	widths := map[int]int{}
	for seed := range uint64(4000) {
		g := topogen.Unconstrained(rand.New(rand.NewPCG(seed, 1)), 3+int(seed%8))
		all := rings(g)
		witnesses := func(name string, ring []region.Arc, want bool) {
			if (ring != nil) != want || want && !slices.ContainsFunc(all, func(r []region.Arc) bool {
				return slices.Equal(r, ring)
			}) {
				t.Fatalf("seed %d: %s gives %v, and a ring exists: %v", seed, name, ring, want)
			}
		}
		least := narrowest(all, region.Link{})
		widths[least]++
		witnesses("ProviderCycle", safety.ProviderCycle(g), least == 0)
		witnesses("PeerCycle", safety.PeerCycle(g), len(all) > 0)
		ring, got := safety.StepCycle(g)
		witnesses("StepCycle", ring, least != never)
		if ring != nil && (got != least || width(ring, region.Link{}) != least) {
			t.Fatalf("seed %d: width %d of %v, want %d", seed, got, ring, least)
		}

		var inLoop []region.Link
		for _, arc := range slices.Concat(all...) {
			if arc.Rel != region.P2C {
				inLoop = append(inLoop, arc.Link())
			}
		}
		slices.SortFunc(inLoop, region.Link.Compare)
		if got, want := safety.InLoop(g), slices.Compact(inLoop); !slices.Equal(got, want) {
			t.Fatalf("seed %d: in-loop links %v, want %v", seed, got, want)
		}

		for _, k := range []int{1, 2, 3, never - 1} {
			if least <= k {
				break
			}
			safe, unsafe := safety.Convertible(g, k)
			if len(safe)+len(unsafe) != g.Count(region.P2P) {
				t.Fatalf("seed %d: %v and %v are not all peerings", seed, safe, unsafe)
			}
			for at, link := range slices.Concat(safe, unsafe) {
				if want := narrowest(all, link) > k; want != (at < len(safe)) {
					t.Fatalf("seed %d, k=%d: converting %v is safe: %v", seed, k, link, want)
				}
			}
		}
	}
	for _, w := range []int{0, 1, 2, 3, never} {
		if widths[w] == 0 {
			t.Errorf("no graph of width %d among %v", w, widths)
		}
	}
}

func TestTheOldProviderReconfiguresFirst(t *testing.T) {
	read := func(text string) *region.Graph {
		g, err := region.Read(strings.NewReader(text), "test")
		if err != nil {
			t.Fatal(err)
		}
		return g
	}
	for change, want := range map[[2]string]string{
		{"p2c", "p2p"}:    "[AS1] []",
		{"p2p", "c2p"}:    "[] [AS2]",
		{"p2c", "c2p"}:    "[AS1] [AS2]",
		{"c2p", "p2c"}:    "[AS2] [AS1]",
		{"p2c", "p2patt"}: "[AS1] [AS1 AS2]",
	} {
		steps := safety.Transitions(read("1|2|"+change[0]), read("1|2|"+change[1]))
		if got := fmt.Sprint(steps[0].First, steps[0].Then); got != want {
			t.Errorf("%v: %s, want %s", change, got, want)
		}
	}
}
