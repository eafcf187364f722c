package scenario

import (
	"errors"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/region"
)

// fixedBGP is a BGP that gets no UPDATEs.
type fixedBGP map[region.ASN]bool

func (b fixedBGP) ASes() map[region.ASN]bool { return b }
func (fixedBGP) Updates() map[region.ASN]int { return nil }

// mixedLinks has the providers 1 and 2 of 3, which has the quiet stub 4.
const mixedLinks = "1|3|p2c\n2|3|p2c\n3|4|p2c\n"

func mixedGraph(t *testing.T, text string) *region.Graph {
	t.Helper()
	g, err := region.Read(strings.NewReader(text), "graph")
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func TestWhatIsRefusedBesideBGP(t *testing.T) {
	g, b := mixedGraph(t, mixedLinks), fixedBGP{1: true, 2: true}
	if err := CheckBGP(g, fixedBGP{4: true}); !errors.Is(err, gateway.ErrBottomUp) {
		t.Errorf("a BGP customer: %v", err)
	}
	passive, err := WithPassive(g, []region.ASN{2})
	if err != nil || CheckBGP(passive, fixedBGP{1: true}) == nil || CheckBGP(g, fixedBGP{9: true}) == nil {
		t.Errorf("a passive or an unknown AS was taken: %v", err)
	}
	for next, allowed := range map[string]bool{
		mixedLinks + "3|5|p2c\n": true, mixedLinks + "1|4|p2c\n": false,
		"1|3|p2p\n2|3|p2c\n3|4|p2c\n": false, "2|3|p2c\n3|4|p2c\n": false,
	} {
		if err := checkPublishBesideBGP(g, mixedGraph(t, next), b); (err == nil) != allowed {
			t.Errorf("publishing %q: %v", next, err)
		}
	}
	for line, allowed := range map[string]bool{
		"drain 1": false, "undrain 1 3": false, "drain 3 1": true, "delay 3 1 1ms": false, "delay 3 4 1ms": true,
	} {
		step, err := ParseStep(line)
		if err != nil || (supportedBesideBGP(step, b) == nil) != allowed {
			t.Errorf("%s: allowed should be %v (%v)", line, allowed, err)
		}
	}
	if supportedBesideBGP(Step{Op: ExpectUpdates}, nil) == nil {
		t.Error("UPDATEs were expected without BGP")
	}
}

func TestRoutesOfBGPAreJudged(t *testing.T) {
	type hops = map[region.ASN][]region.ASN
	stubLink := region.NewLink(3, 4)
	for name, c := range map[string]struct {
		down  region.Link
		table hops
		sound bool
	}{
		"all routes":             {table: hops{3: {3}, 4: {3}}, sound: true},
		"a route missing":        {table: hops{3: {3}}},
		"a leak":                 {table: hops{2: {3}, 3: {3}, 4: {3}}},
		"a stale route":          {down: region.NewLink(1, 3), table: hops{3: {3}}},
		"a quiet stub withdrawn": {down: stubLink, table: hops{3: {3}}, sound: true},
		"a quiet stub announced": {down: stubLink, table: hops{3: {3}, 4: {3}}, sound: true},
	} {
		truth := newTruth(mixedGraph(t, mixedLinks), func(l region.Link) bool { return l != c.down })
		truth.bgp = fixedBGP{1: true, 2: true}
		fault := truth.Fault(1, func(to region.ASN, _ bool) []region.ASN { return c.table[to] })
		if (fault == "") != c.sound {
			t.Errorf("%s: the fault is %q", name, fault)
		}
	}
}
