package web

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

func tiersOf(t *testing.T, s State, around region.ASN, pinned ...region.ASN) (*picture, map[region.ASN]int) {
	t.Helper()
	p, err := draw(s, around, pinned)
	if err != nil {
		t.Fatal(err)
	}
	tier := map[region.ASN]int{}
	for _, as := range p.ASes {
		tier[as.ASN] = as.Tier
	}
	return p, tier
}

func TestSmallGraphIsDrawnWholeByTiers(t *testing.T) {
	g := graph(t, "9|2|p2c\n2|3|p2c\n9|3|p2c\n9|4|p2c\n3|4|p2patt\n4|5|p2c\n")
	p, tier := tiersOf(t, State{Graph: g, Faults: map[region.Link]Fault{region.NewLink(2, 9): Down}}, 5)
	if want := map[region.ASN]int{9: 1, 2: 2, 3: 3, 4: 3, 5: 4}; !maps.Equal(tier, want) || p.Around != 0 {
		t.Errorf("tiers %v around %d, want %v", tier, p.Around, want)
	}
	if want := (drawnLink{A: 9, B: 2, Rel: "p2c", Fault: Down}); len(p.Links) != 6 || !slices.Contains(p.Links, want) {
		t.Errorf("links %v, want 6 with %v", p.Links, want)
	}
}

func TestLargeGraphIsDrawnAroundOneAS(t *testing.T) {
	var text strings.Builder
	text.WriteString("1|2|p2c\n1|3|p2c\n3|4|p2c\n4|1000|p2p\n")
	for i := range wholeASes {
		fmt.Fprintf(&text, "2|%d|p2c\n", 1000+i)
	}
	s := State{Graph: graph(t, text.String())}
	if p, _ := tiersOf(t, s, 0); p.Around != 2 || len(p.ASes) != 2+nearCustomers {
		t.Errorf("it opens on %d ASes around %v", len(p.ASes), p.Around)
	}
	// AS4 keeps its tier although its provider is not shown.
	_, tier := tiersOf(t, s, 1000, 1200, 77)
	if want := map[region.ASN]int{1: 1, 2: 2, 4: 3, 1000: 3, 1200: 3}; !maps.Equal(tier, want) {
		t.Errorf("got %v, want %v", tier, want)
	}
	s.Self = 4
	if p, _ := tiersOf(t, s, 0); p.Around != 4 {
		t.Errorf("the looking glass of AS4 opens on %v", p.Around)
	}
}
