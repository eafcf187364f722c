package sim

import (
	"encoding/csv"
	"encoding/xml"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/region"
)

// naiveOutcome counts the disconnected pairs and the wrong ASes from whole tables.
func naiveOutcome(t *testing.T, g *region.Graph, f Failure, options Options) (pairs, wrong int) {
	s, down := must(New(g, options)), map[region.Link]bool{}
	s.rng = rand.New(rand.NewPCG(options.Seed, uint64(f.A)<<32|uint64(f.B)))
	if f.B != 0 {
		down[region.NewLink(f.A, f.B)] = true
		cut(t, s, f.A, f.B)
	} else {
		for n := range neighbors(g, f.A) {
			down[region.NewLink(f.A, n)] = true
		}
		if err := s.Crash(t.Context(), f.A); err != nil {
			t.Fatal(err)
		}
	}
	settle(t, s)
	for _, a := range g.ASNs() {
		before := oracle.Network{Graph: g, Backup: true}.Reachable(a, oracle.Up)
		after := oracle.Network{Graph: g, Down: down, Backup: true}.Reachable(a, oracle.Up)
		pairs += len(before) - len(after)
		if table, err := s.Table(t.Context(), a); err == nil {
			wrong += count(!slices.Equal(after, slices.DeleteFunc(before, func(to region.ASN) bool {
				return len(table(to, true)) == 0
			})))
		}
	}
	return pairs / 2, wrong
}

func TestSweepAgreesWithWholeTables(t *testing.T) {
	misled := map[Rule]int{}
	graphs := uint64(150)
	if testing.Short() {
		graphs = 30
	}
	for seed := range graphs {
		rng := rand.New(rand.NewPCG(seed, 0))
		g := topogen.Random(rng, 3+rng.IntN(12))
		failures := append(Links(g), Crashes(g.ASNs())...)
		if seed == 0 { // Cones of more than 64 ASes.
			g = must(topogen.Internet(rng, 200, 0.1))
			failures = append(Sample(Links(g), 10, seed), Crashes(g.ASNs()[:3])...)
		}
		for rule := range makers {
			options := Options{Seed: seed, Rule: rule}
			for _, o := range must(Sweep(t.Context(), g, failures, options, nil)) {
				pairs, wrong := naiveOutcome(t, g, o.Failure, options)
				if o.Pairs != pairs || !o.Quiet && o.Wrong != wrong || o.Quiet && o.Packets > 0 {
					t.Fatalf("seed %d, %s rule: %#v, want %d pairs and %d wrong", seed, rule, o, pairs, wrong)
				}
				misled[rule] += o.Wrong
			}
		}
	}
	if misled[Exact] != 0 || misled[Paper] == 0 {
		t.Errorf("ASes left wrong: %v", misled)
	}
}

func TestOneSeedGivesOneResult(t *testing.T) {
	g := must(topogen.Internet(rand.New(rand.NewPCG(1, 0)), 150, 0.1))
	failures := append(Sample(Links(g), 100, 1), Crashes(g.ASNs()[:10])...)
	sweep := func(seed uint64) []Outcome { return must(Sweep(t.Context(), g, failures, Options{Seed: seed}, nil)) }
	if first := sweep(1); !slices.Equal(first, sweep(1)) || slices.Equal(first, sweep(2)) {
		t.Error("the seed does not decide the result")
	}
}

func TestReport(t *testing.T) {
	g := chain(false)
	r := NewReport(must(Sweep(t.Context(), g, append(Links(g), Failure{A: 2}), Options{}, nil)), Options{})
	s := r.Summary
	if s.Failures != 5 || s.Quiet != 2 || s.Silent != 0 ||
		s.Distributions["pairs_disconnected"] != (Distribution{5.6, 6, 8, 8, 8}) {
		t.Errorf("summary %+v", s)
	}
	var table, plot strings.Builder
	if err := r.WriteCSV(&table); err != nil {
		t.Fatal(err)
	}
	rows := must(csv.NewReader(strings.NewReader(table.String())).ReadAll())
	for row, want := range map[int]string{
		0: "a b kind quiet packets ases_disturbed pairs_disconnected ases_wrong",
		3: "2 3 p2c false 4 4 6 0", 5: "2  as false 2 2 8 0",
	} {
		if got := strings.Join(rows[row][:8], " "); got != want {
			t.Errorf("row %d is %q, want %q", row, got, want)
		}
	}
	if err := r.WriteSVG(&plot, "<b>&\x01"); err != nil {
		t.Fatal(err)
	}
	var svg struct {
		Title  string     `xml:"title"`
		Panels []struct{} `xml:"g"`
	}
	if err := xml.Unmarshal([]byte(plot.String()), &svg); err != nil || svg.Title != "<b>&" ||
		len(svg.Panels) != 4 || strings.Contains(plot.String(), "NaN") {
		t.Errorf("plot %+v, %v", svg, err)
	}
}
