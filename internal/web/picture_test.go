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
	p, err := draw(s, nil, around, pinned)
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

func TestTier1IsTheGraphsOwn(t *testing.T) {
	// AS7 and AS9 lack a provider, and AS5 is a sibling of AS1.
	const links = "1|2|p2p\n1|3|p2c\n2|4|p2c\n1|7|p2p\n7|8|p2c\n1|5|p2patt\n3|9|p2p\n"
	for header, guessed := range map[string]bool{"# dtia:tier1 1 2\n": false, "": true} {
		p, tier := tiersOf(t, State{Graph: graph(t, header+links)}, 0)
		want := map[region.ASN]int{1: 1, 2: 1, 3: 2, 4: 2, 5: 2, 7: 2, 8: 3, 9: 2}
		if !maps.Equal(tier, want) || p.Tier1Guessed != guessed || !p.ASes[7].Stub {
			t.Errorf("with %q: %+v, want tiers %v", header, p, want)
		}
	}
}

func TestNeighbourhoodHoldsTheFaultsOfItsCentre(t *testing.T) {
	var text strings.Builder
	for i := range wholeASes {
		fmt.Fprintf(&text, "1|%d|p2c\n", 1000+i)
	}
	s := State{Graph: graph(t, text.String()), Faults: map[region.Link]Fault{region.NewLink(1, 1299): Down}}
	if p, _ := tiersOf(t, s, 1); !slices.Contains(p.Links, drawnLink{A: 1, B: 1299, Rel: "p2c", Fault: Down}) {
		t.Errorf("the failed link is not among %v", p.Links)
	}
}

func TestBGPIsMarked(t *testing.T) {
	p, _ := tiersOf(t, State{Graph: graph(t, "1|2|p2c\n"), BGP: map[region.ASN]bool{1: true}}, 0)
	if !p.ASes[0].BGP || p.ASes[1].BGP {
		t.Errorf("got %+v", p.ASes)
	}
}

func TestFind(t *testing.T) {
	g, names := graph(t, "1|2|p2c\n1|3|p2c\n"), Names{1: "Big Net", 2: "NET", 3: "Small Net", 4: "Absent"}
	cases := map[string]region.ASN{"as3": 3, "net": 2, "SMALL": 3, "absent": 0, "4": 0, "": 0}
	cases[" net"] = 1
	for text, want := range cases {
		if got, err := find(g, names, text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q gave %v, %v, want %v", text, got, err, want)
		}
	}
}
