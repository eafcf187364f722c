package relationships

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

// pathsOf reads paths that are parted by commas. A word that is no AS stands for a set.
func pathsOf(t *testing.T, p *Paths, text string) *Paths {
	t.Helper()
	for words := range strings.SplitSeq(text, ",") {
		var path []region.ASN
		for word := range strings.FieldsSeq(words) {
			a, _ := region.ParseASN(word)
			path = append(path, a)
		}
		if err := p.Add(path); err != nil {
			t.Fatal(err)
		}
	}
	return p
}

func TestCleaning(t *testing.T) {
	for text, want := range map[string]string{
		"1 1 2 2 2 3, 1 2 3":    "[1 2 3]",
		"1 2 1 3, 7":            "",
		"1 2 {} 4":              "[1 2]",
		"1 2 23456 4 23456":     "[1 2]",
		"1 6695 2, 1 6695 1 2":  "[1 2]",
		"65000 1 2 64512 3":     "[1 2]",
		"1 4200000000, 2 70000": "",
	} {
		p := pathsOf(t, &Paths{RouteServers: map[region.ASN]bool{6695: true}}, text)
		p.DropPrivate()
		got := ""
		for path := range p.All() {
			got += fmt.Sprintf("%d", path)
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestRepeatsCostNoMemory(t *testing.T) {
	p, path := new(Paths), []region.ASN{1, 2, 2, 3}
	if n := testing.AllocsPerRun(100, func() { _ = p.Add(path) }); n != 0 || p.Len() != 1 {
		t.Errorf("%v allocations for each repeat, and %d paths", n, p.Len())
	}
}

// fan returns paths that go on from a start to each of some stubs.
func fan(start string, first, count int) (text string) {
	for stub := range count {
		text += fmt.Sprintf(", %s %d", start, first+stub)
	}
	return text
}

// core has 1, 2 and 3 in tier 1, as the vantage points 10 and 20 see them.
var core = "10 1 2 20, 10 1 3 30, 20 2 1 10, 20 2 3 30" + fan("10 1 2", 200, 20) + fan("20 2 1", 100, 20) +
	fan("10 1 3", 300, 20)

func TestRules(t *testing.T) {
	for _, c := range []struct {
		paths    string
		from, to region.ASN
		rel      region.Rel
		rule     Rule
	}{
		{"", 1, 2, region.P2P, Clique},
		{"10 1 2 40 41", 40, 41, region.P2C, Descent},
		{"50 51 52", 51, 52, region.P2C, PartialFeed},
		{"10 1 2 40 41" + fan("10 1 3 41", 400, 5), 40, 41, region.P2C, SmallProvider},
		{fan("50 51 1", 100, 5), 51, 50, region.P2C, Ascent},
		{fan("10 1 40", 400, 12), 1, 40, region.P2P, NoProvider},
		{"10 1 40", 1, 40, region.P2C, BelowTier1},
		{"10 40 41", 40, 41, region.P2C, Adjacent},
		{"10 20", 10, 20, region.P2P, Remainder},
	} {
		r, err := Infer(pathsOf(t, new(Paths), core+","+c.paths), nil)
		if err != nil || !slices.Equal(r.Tier1, []region.ASN{1, 2, 3}) {
			t.Errorf("%s: tier 1 is %v, %v", c.rule, r.Tier1, err)
		}
		want := region.Arc{From: c.from, To: c.to, Rel: c.rel}
		got := r.Links[slices.IndexFunc(r.Links, func(l Link) bool { return l.Link() == want.Link() })]
		if got.Arc != want && got.Arc != want.Reverse() || got.Rule != c.rule {
			t.Errorf("got %v, want %v because %v", got, want, c.rule)
		}
	}
}

func TestTier1(t *testing.T) {
	for text, want := range map[string]Inferred{
		// AS 40 is the largest and is linked to all three, but is their customer.
		fan("10 1 2 40", 400, 30) + ", 10 1 40 400, 20 2 3 40 400": {Tier1: []region.ASN{1, 2, 3}},
		// One path in 64 is no sign that AS 3 buys transit.
		fan("20 2 3", 400, 40) + ", 10 1 2 3 300": {Tier1: []region.ASN{1, 2, 3}},
		", 10 1 100 2 200":                        {Tier1: []region.ASN{1, 2, 3}, Leaked: 1},
	} {
		got, err := Infer(pathsOf(t, new(Paths), core+text), nil)
		if err != nil || !slices.Equal(got.Tier1, want.Tier1) || got.Leaked != want.Leaked {
			t.Errorf("%.40s: got %v and %d leaks, %v", text, got.Tier1, got.Leaked, err)
		}
	}
}

func TestAnyPathsGiveOneHierarchyInAnyOrder(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 1))
		var texts []string
		for range 1 + random.IntN(60) {
			texts = append(texts, strings.Trim(fmt.Sprint(random.Perm(25)[:2+random.IntN(4)]), "[]"))
		}
		first, err := Infer(pathsOf(t, new(Paths), strings.Join(texts, ",")), nil)
		slices.Reverse(texts)
		second, _ := Infer(pathsOf(t, new(Paths), strings.Join(texts, ",")), nil)
		if err != nil || !reflect.DeepEqual(first, second) {
			t.Fatalf("seed %d: the order matters, or %v", seed, err)
		}
		var arcs []region.Arc
		for _, l := range first.Links {
			arcs = append(arcs, l.Arc)
		}
		if !isAcyclic(t, arcs) {
			t.Fatalf("seed %d: there is a cycle", seed)
		}
	}
}

func isAcyclic(t *testing.T, arcs []region.Arc) bool {
	t.Helper()
	g, err := region.New(region.Header{}, arcs)
	if err != nil {
		t.Fatal(err)
	}
	_, err = g.Hierarchy()
	return err == nil
}

func TestHierarchyAgainstWholeGraphs(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 2))
		var h Hierarchy
		var kept []region.Arc
		for range 40 {
			ends := random.Perm(10)
			a := region.Arc{From: region.ASN(ends[0] + 1), To: region.ASN(ends[1] + 1), Rel: region.Rel(random.IntN(5))}
			if slices.ContainsFunc(kept, func(b region.Arc) bool { return b.Link() == a.Link() }) {
				continue
			}
			want := isAcyclic(t, append(kept, a))
			if h.Add(a) != want {
				t.Fatalf("seed %d: adding %v to %v should give %v", seed, a, kept, want)
			}
			if want {
				kept = append(kept, a)
			}
		}
	}
}

func TestHierarchyGivesUpPastItsBudget(t *testing.T) {
	h := Hierarchy{steps: searchBudget}
	for _, ends := range [][2]region.ASN{{1, 2}, {3, 4}, {2, 3}} {
		h.Add(region.Arc{From: ends[0], To: ends[1], Rel: region.P2C})
	}
	if h.Err() == nil {
		t.Error("no error")
	}
}
