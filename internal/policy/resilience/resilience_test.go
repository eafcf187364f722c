package resilience_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/policy/resilience"
	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
)

// naive counts the disconnected pairs from every destination.
func naive(t *testing.T, g *region.Graph, c resilience.Case, p policy.Policy) int64 {
	t.Helper()
	converted, err := digraph.AsMutualTransit(g, c.Converted)
	if err != nil {
		t.Fatal(err)
	}
	before, after := policy.NewInference(g, policy.PCPoP()), policy.NewInference(converted, p, c.Failed...)
	parted := map[region.Link]bool{}
	for to := range region.Index(g.Len()) {
		if before.Solve(to) != nil || after.Solve(to) != nil {
			return -1
		}
		for i := range region.Index(g.Len()) {
			_, had := before.Route(i)
			if _, has := after.Route(i); had && !has {
				parted[region.NewLink(g.ASN(i), g.ASN(to))] = true
			}
		}
	}
	return int64(len(parted))
}

func TestLossesAgreeWithTryingEveryPair(t *testing.T) {
	compared := 0
	for seed := range uint64(150) {
		g := topogen.Random(rand.New(rand.NewPCG(seed, 5)), 25)
		access, _ := resilience.AccessFailures(g, nil, 3, seed)
		depeerings, _ := resilience.Depeerings(g, nil, 3, seed)
		cases := slices.Concat(access, depeerings)
		report, err := resilience.Run(t.Context(), g, cases, func() {})
		if err != nil {
			t.Fatal(err)
		}
		for at, l := range report.Cases {
			for p, got := range map[policy.Policy]*int64{
				policy.PCPoP(): &l.GaoRexford, policy.Steps(1): l.OneStep, policy.Steps(policy.AnyWidth): &l.AnyStep,
			} {
				if want := naive(t, g, cases[at], p); want >= 0 && (got == nil || *got != want) {
					t.Fatalf("seed %d, %s under %v: %+v, want %d pairs", seed, l.Case, p, l, want)
				} else if want > 0 {
					compared++
				}
			}
		}
	}
	if compared < 100 {
		t.Errorf("only %d losses were compared", compared)
	}
}

func TestThePapersFindings(t *testing.T) {
	g, err := region.Read(strings.NewReader("1|2|0\n1|3|0\n2|3|0\n1|10|-1\n2|20|-1\n3|30|-1\n20|30|0\n"), "test")
	if err != nil {
		t.Fatal(err)
	}
	access, _ := resilience.AccessFailures(g, []region.ASN{20}, 1, 1)
	depeering, _ := resilience.Depeerings(g, []region.Link{region.NewLink(1, 2)}, 1, 1)
	report, err := resilience.Run(t.Context(), g, slices.Concat(access, depeering), func() {})
	if err != nil {
		t.Fatal(err)
	}
	// One step repairs the loss of all providers, and it takes two to bridge tier 1.
	for at, want := range [][3]int64{{4, 0, 0}, {4, 4, 0}} {
		if l := report.Cases[at]; [3]int64{l.GaoRexford, *l.OneStep, l.AnyStep} != want {
			t.Errorf("%+v, want %v", l, want)
		}
	}
}
