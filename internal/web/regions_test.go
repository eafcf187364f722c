package web

import (
	"fmt"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/region"
)

// twoRegions has AS1 in both regions, and a private peering of AS2 with AS3.
func twoRegions(t *testing.T) (s State, layout *directory.Layout) {
	t.Helper()
	g := graph(t, "1|2|p2c\n1|3|p2c\n2|3|p2p\n")
	layout, err := directory.Split(g, map[region.ASN]string{1: "west", 2: "west", 3: "east"})
	if err != nil {
		t.Fatal(err)
	}
	return State{Graph: g, Directory: layout.Directory, Borders: map[Border]Fault{}}, layout
}

func at(a region.ASN, name string) directory.Presence { return directory.Presence{AS: a, Region: name} }

func TestLabDrawsEveryRegionAndBorder(t *testing.T) {
	s, _ := twoRegions(t)
	s.Borders[NewBorder(at(1, "west"), at(1, "east"))] = ""
	s.Borders[NewBorder(at(3, "east"), at(2, "west"))] = Down
	s.Faults = map[region.Link]Fault{region.NewLink(2, 3): Down, region.NewLink(1, 2): Impaired}
	p, _ := tiersOf(t, s, 0)
	// The private peering is among the faults once.
	const want = "[{east [AS1 AS3]} {west [AS1 AS2]}] [{AS1 east AS1 west } {AS2 west AS3 east down}] " +
		"[{AS2 west AS3 east down} {AS1  AS2  impaired}]"
	if got := fmt.Sprint(p.Regions, p.Borders, p.Faults); got != want || p.ASes[2].Home != "east" {
		t.Errorf("got %s with %v, want %s", got, p.ASes, want)
	}
}

func TestNodeDrawsOnlyTheFarEndsOfItsBorders(t *testing.T) {
	s, layout := twoRegions(t)
	s.Graph, s.Self = layout.Graphs["west"], 2
	s.Borders[NewBorder(at(2, "west"), at(3, "east"))] = Down
	p, tier := tiersOf(t, s, 0)
	const want = "[{east [AS3]} {west [AS1 AS2]}] [{AS2 west AS3 east down}]"
	if got := fmt.Sprint(p.Regions, p.Borders); got != want || tier[3] != tier[2] {
		t.Errorf("got %s with tiers %v, want %s", got, tier, want)
	}
}

func TestOverviewHasEveryAS(t *testing.T) {
	s, _ := twoRegions(t)
	o, err := drawOverview(s, Names{2: "two"})
	if err != nil || !slices.Equal(o.Tiers, []int{1, 0, 0}) || !slices.Equal(o.Providers, []region.ASN{0, 1, 1}) ||
		!slices.Equal(o.Names, []string{"", "two", ""}) || !slices.Equal(o.Homes, []string{"west", "west", "east"}) {
		t.Errorf("got %+v, %v", o, err)
	}
}
