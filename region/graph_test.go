package region_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

func TestGraphAgreesWithAMapOfItsArcs(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		n := 2 + rng.IntN(30)
		arcs := randomArcs(rng, n)
		want, counts := map[[2]region.ASN]region.Rel{}, map[region.Rel]int{}
		for _, a := range arcs {
			want[[2]region.ASN{a.From, a.To}], want[[2]region.ASN{a.To, a.From}] = a.Rel, a.Rel.Reverse()
			counts[a.Rel]++
			if a.Rel != a.Rel.Reverse() {
				counts[a.Rel.Reverse()]++
			}
		}
		g := must(region.New(region.Header{}, append(arcs, arcs[0].Reverse())))
		for a := range region.ASN(n + 2) {
			for b := range region.ASN(n + 2) {
				r, ok := g.Rel(a, b)
				if wantRel, wantOK := want[[2]region.ASN{a, b}]; ok != wantOK || ok && r != wantRel {
					t.Fatalf("Rel(%v, %v) = %v, %v in %v", a, b, r, ok, arcs)
				}
			}
		}
		for r := range region.Rel(5) {
			if g.Count(r) != counts[r] || g.NumLinks() != len(arcs) {
				t.Fatalf("%d links, %d of them %v, in %v", g.NumLinks(), g.Count(r), r, arcs)
			}
			for i := range region.Index(g.Len()) {
				if !slices.IsSorted(g.Heads(i, r)) {
					t.Fatalf("heads %v do not ascend", g.Heads(i, r))
				}
			}
		}
	}
}

func TestNewRefuses(t *testing.T) {
	link := region.Arc{From: 1, To: 2, Rel: region.P2C}
	for want, c := range map[string]struct {
		header region.Header
		arc    region.Arc
	}{
		"is both p2c and c2p":         {arc: region.Arc{From: 2, To: 1, Rel: region.P2C}},
		"not a link between two ASes": {arc: region.Arc{From: 2, To: 2}},
		"0 is not an AS number":       {arc: region.Arc{From: 2}},
		"tier 1 names AS3":            {region.Header{Tier1: []region.ASN{3}}, link},
		"AS3 has an endpoint":         {region.Header{Endpoints: map[region.ASN]string{3: "h:1"}}, link},
		"the endpoint of AS1":         {region.Header{Endpoints: map[region.ASN]string{1: "h:1\n1|3|0"}}, link},
		"not a region name":           {region.Header{Region: "../etc"}, link},
	} {
		_, err := region.New(c.header, []region.Arc{link, c.arc})
		wantError(t, err, want)
	}
}

// naiveComponents counts the sets of ASes that reach each other downwards and
// hold a provider link, by a transitive closure.
func naiveComponents(g *region.Graph) int {
	n := region.Index(g.Len())
	below := map[[2]region.Index]bool{}
	for i := range n {
		for j, r := range g.Neighbors(i) {
			below[[2]region.Index{i, j}] = r == region.P2C || r.Lateral()
		}
	}
	for k := range n {
		for i := range n {
			for j := range n {
				if below[[2]region.Index{i, k}] && below[[2]region.Index{k, j}] {
					below[[2]region.Index{i, j}] = true
				}
			}
		}
	}
	lowest := map[region.Index]bool{}
	for i := range n {
		if slices.ContainsFunc(g.Heads(i, region.P2C), func(c region.Index) bool {
			return below[[2]region.Index{c, i}]
		}) {
			j := region.Index(0)
			for !below[[2]region.Index{i, j}] || !below[[2]region.Index{j, i}] {
				j++
			}
			lowest[j] = true
		}
	}
	return len(lowest)
}

func TestCyclesAgreeWithTheTransitiveClosure(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	seen := map[int]bool{}
	for range 1000 {
		arcs := randomArcs(rng, 3+rng.IntN(14))
		g := must(region.New(region.Header{}, arcs))
		cycles := g.Cycles()
		seen[len(cycles)] = true
		_, err := g.Hierarchy()
		if want := naiveComponents(g); len(cycles) != want || errors.As(err, new(*region.CycleError)) != (want > 0) {
			t.Fatalf("cycles %v and error %v, want %d, in %v", cycles, err, want, arcs)
		}
		for _, c := range cycles {
			if c[0].Rel != region.P2C || len(slices.Compact(slices.Sorted(slices.Values(c.ASNs())))) != len(c) {
				t.Fatalf("%v is not a simple provider cycle", c)
			}
			for at, a := range c {
				r, ok := g.Rel(a.From, a.To)
				if !ok || r != a.Rel || r != region.P2C && !r.Lateral() || a.To != c[(at+1)%len(c)].From {
					t.Fatalf("%v is no cycle of %v", c, arcs)
				}
			}
		}
	}
	if !seen[0] || !seen[1] || !seen[2] {
		t.Errorf("the graphs had only these numbers of components: %v", seen)
	}
}

func TestCycleIsSpelledOut(t *testing.T) {
	_, err := must(parse("1|2|-1\n2|3|p2patt\n3|1|-1\n3|4|0\n")).Hierarchy()
	wantError(t, err, "AS1 -p2c-> AS2 -p2patt-> AS3 -p2c-> AS1")
}

func TestParseASN(t *testing.T) {
	for text, want := range map[string]region.ASN{
		"3333": 3333, "AS3333": 3333, "as3333": 3333, "1.10": 65546, "AS65535.65535": 1<<32 - 1,
		"": 0, "0": 0, "AS": 0, "-1": 0, "4294967296": 0, "1.65536": 0, "1.": 0, "1e3": 0,
	} {
		if got, err := region.ParseASN(text); got != want || (err == nil) != (want != 0) {
			t.Errorf("ParseASN(%q) = %v, %v, want %v", text, got, err, want)
		}
	}
}
