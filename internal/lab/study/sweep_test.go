package study

import (
	"context"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/lab/batch"
	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/internal/lab/sim"
	"github.com/dtia-routing/dtia/region"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// stepper is a Meter that calls a function.
type stepper func()

func (s stepper) Step() { s() }
func (stepper) Close()  {}

func noMeter(int, string) Meter { return stepper(func() {}) }

func plan(t testing.TB, g *region.Graph, r Request) *Sweep {
	return must(Plan(t.Context(), g, "g", r, noMeter))
}

func run(t testing.TB, g *region.Graph, r Request) *Result {
	return must(plan(t, g, r).Run(t.Context(), batch.Shard{}, nil, nil))
}

// naiveLosses returns what each AS reaches before and after a failure.
func naiveLosses(g *region.Graph, f sim.Failure) (before, after map[region.ASN][]region.ASN) {
	down := map[region.Link]bool{}
	for arc := range g.Arcs() {
		l := region.NewLink(arc.From, arc.To)
		down[l] = l == region.NewLink(f.A, f.B) || f.B == 0 && (l.A == f.A || l.B == f.A)
	}
	before, after = map[region.ASN][]region.ASN{}, map[region.ASN][]region.ASN{}
	for _, a := range g.ASNs() {
		before[a] = oracle.Network{Graph: g, Backup: true}.Reachable(a, oracle.Up)
		after[a] = oracle.Network{Graph: g, Down: down, Backup: true}.Reachable(a, oracle.Up)
	}
	return before, after
}

// naivePairs returns the disconnected pairs with a member at an end, or all if there are no members.
func naivePairs(g *region.Graph, f sim.Failure, members []region.ASN) map[region.Link]int {
	pairs := map[region.Link]int{}
	before, after := naiveLosses(g, f)
	for a, reached := range before {
		for _, b := range reached {
			if !slices.Contains(after[a], b) && (members == nil || slices.Contains(members, a)) {
				pairs[region.NewLink(a, b)] = 1
			}
		}
	}
	return pairs
}

// naiveWrong counts the wrong ASes from whole tables.
func naiveWrong(t *testing.T, g *region.Graph, f sim.Failure, options sim.Options) (wrong int) {
	s := must(sim.NewFailed(t.Context(), g, f, options))
	must(0, s.Settle(t.Context(), nil))
	before, after := naiveLosses(g, f)
	for _, a := range g.ASNs() {
		table, err := s.Table(t.Context(), a)
		if err != nil {
			continue
		}
		believed := slices.DeleteFunc(before[a], func(to region.ASN) bool { return len(table(to, true)) == 0 })
		if !slices.Equal(after[a], believed) {
			wrong++
		}
	}
	return wrong
}

func graphs() uint64 {
	if testing.Short() {
		return 30
	}
	return 120
}

func TestSweepAgreesWithWholeTables(t *testing.T) {
	misled := map[Rule]int{}
	for seed := range graphs() {
		rng := rand.New(rand.NewPCG(seed, 0))
		g := topogen.Random(rng, 3+rng.IntN(12))
		r := Request{EachLink: true, EachAS: true, Seed: seed, Rules: Rules{Exact, Paper}}
		switch {
		case seed == 0: // Cones of more than 64 ASes.
			g = must(topogen.Internet(rng, 200, 0.1))
			r.Crashes = g.ASNs()[:3]
			for _, f := range sample(sim.Links(g), 5, seed) {
				r.Links = append(r.Links, region.NewLink(f.A, f.B))
			}
		case seed%3 == 0:
			r.Members = g.ASNs()[:2]
		}
		for _, row := range run(t, g, r).Rows {
			pairs := len(naivePairs(g, row[0].Failure, r.Members))
			for i, o := range row {
				wrong := naiveWrong(t, g, o.Failure, sim.Options{Seed: seed, Rule: sim.Rule(r.Rules[i])})
				if o.Pairs != pairs || !o.Quiet && o.Wrong != wrong || o.Quiet && o.Packets > 0 {
					t.Fatalf("seed %d, %s rule: %#v, want %d pairs and %d wrong", seed, r.Rules[i], o, pairs, wrong)
				}
				misled[r.Rules[i]] += o.Wrong
			}
		}
	}
	if misled[Exact] != 0 || misled[Paper] == 0 {
		t.Errorf("ASes left wrong: %v", misled)
	}
}

func TestMembersPairsAndWhoIsCutOff(t *testing.T) {
	skipped := 0
	for seed := range graphs() {
		rng := rand.New(rand.NewPCG(seed, 1))
		g := topogen.Random(rng, 3+rng.IntN(14))
		r := Request{EachLink: true, EachAS: true, Rules: Rules{None}}
		for _, a := range g.ASNs() {
			if seed%4 > 0 && rng.IntN(3) == 0 {
				r.Members = append(r.Members, a)
			}
		}
		s, counted := plan(t, g, r), map[sim.Failure]int{}
		for _, row := range run(t, g, r).Rows {
			counted[row[0].Failure] = row[0].Pairs
		}
		for _, f := range append(sim.Links(g), crashes(g.ASNs())...) {
			want, listed := naivePairs(g, f, r.Members), map[region.Link]int{}
			for _, c := range s.cutOff(faultOf(g, f)) {
				for _, a := range c.ASes {
					for _, b := range c.From {
						listed[region.NewLink(a, b)]++
					}
				}
			}
			pairs, tried := counted[f]
			if pairs != len(want) || !reflect.DeepEqual(listed, want) {
				t.Fatalf("seed %d, %v: counted %d and listed %v, want %v", seed, f, pairs, listed, want)
			}
			if !tried {
				skipped++
			}
		}
	}
	if skipped == 0 {
		t.Error("every failure was tried")
	}
}

func TestBothWaysOfCountingAgreeOnLargerGraphs(t *testing.T) {
	for seed := range uint64(6) {
		g := must(topogen.Internet(rand.New(rand.NewPCG(seed, 0)), 250, 0.15*float64(seed)))
		s := plan(t, g, Request{Worst: 1, EachLink: true, Rules: Rules{None}})
		losses := newLossCounter(g, s.h)
		for _, f := range append(sim.Links(g), crashes(g.ASNs())...) {
			got, want := s.counts.of(faultOf(g, f)), losses.count(faultOf(g, f))
			if got != want || f.B != 0 && got > s.counts.of(faultOf(g, s.failures[0])) {
				t.Fatalf("seed %d, %v: %d pairs, want %d; the worst is %v", seed, f, got, want, s.failures)
			}
		}
	}
}

func TestOneSeedGivesOneResult(t *testing.T) {
	g := must(topogen.Internet(rand.New(rand.NewPCG(1, 0)), 150, 0.1))
	sweep := func(seed uint64) []Row {
		return run(t, g, Request{Crashes: g.ASNs()[10:30], Seed: seed, Rules: Rules{Exact, BGP}, Destinations: 9}).Rows
	}
	if first := sweep(1); !reflect.DeepEqual(first, sweep(1)) || reflect.DeepEqual(first, sweep(2)) {
		t.Error("the seed does not decide the result")
	}
}

func TestAnInterruptedSweepGoesOn(t *testing.T) {
	g := must(topogen.Internet(rand.New(rand.NewPCG(1, 0)), 400, 0))
	r, path := Request{EachLink: true, Rules: Rules{None}}, filepath.Join(t.TempDir(), "j")
	var whole strings.Builder
	must(0, run(t, g, r).WriteCSV(&whole))
	attempt := func(stopAt int) (csv string, steps int, err error) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		s := must(Plan(ctx, g, "g", r, func(int, string) Meter {
			return stepper(func() {
				steps++
				if steps == stopAt {
					cancel()
				}
			})
		}))
		var table strings.Builder
		journal := must(batch.Open[Description, Row](path, must(s.Header(batch.Shard{}))))
		_, err = s.Run(ctx, batch.Shard{}, journal, s.NewTable(&table))
		return table.String(), steps, errors.Join(err, journal.Close())
	}
	part, before, err := attempt(10)
	if !errors.Is(err, context.Canceled) || !strings.HasPrefix(whole.String(), part) || strings.Count(part, "\n") < 10 {
		t.Fatalf("after %d failures: %v\n%s", before, err, part)
	}
	if all, after, err := attempt(0); err != nil || all != whole.String() || before+after != g.NumLinks() {
		t.Errorf("%d and %d of %d failures, %v", before, after, g.NumLinks(), err)
	}
}
