package policy_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/policy/pathvector"
	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
	"github.com/dtia-routing/dtia/region/safety"
)

var policies = []policy.Policy{
	policy.NoValley(), policy.PC(), policy.PCPoP(), policy.Global(), policy.Steps(1),
	policy.Steps(2), policy.Steps(policy.AnyWidth),
}

// damaged returns a random graph, some of its links, and the graph without them.
func damaged(t *testing.T, rng *rand.Rand, ases int) (g *region.Graph, failed []region.Link, left *region.Graph) {
	t.Helper()
	g = topogen.Random(rng, ases)
	if rng.IntN(2) == 0 {
		g = topogen.Unconstrained(rng, ases)
	}
	for arc := range g.Arcs() {
		if rng.IntN(10) == 0 {
			failed = append(failed, arc.Link())
		}
	}
	left, err := digraph.Without(g, failed)
	if err != nil {
		t.Fatal(err)
	}
	return g, failed, left
}

func TestInferenceAgreesWithSimulation(t *testing.T) {
	for seed := range uint64(400) {
		rng := rand.New(rand.NewPCG(seed, 2))
		g, failed, left := damaged(t, rng, 3+rng.IntN(25))
		ring, width := safety.StepCycle(left)
		for _, p := range policies {
			algebra, ok := pathvector.Uniform(p)
			if !ok || p.Width() > 0 && ring != nil && width <= p.Width() {
				continue
			}
			routes := policy.NewInference(g, p, failed...)
			for _, order := range []pathvector.Order{
				pathvector.Together(g), pathvector.Shuffled(rng, g), pathvector.Shuffled(rng, g),
			} {
				to := region.Index(rng.IntN(g.Len()))
				out, err := pathvector.Run(t.Context(), left, algebra, to, order)
				if err = errors.Join(err, routes.Solve(to)); err != nil || !out.Stable {
					t.Fatalf("seed %d, %v: stable %v, error %v", seed, p, out.Stable, err)
				}
				for i, path := range out.Paths {
					got, ok := routes.Route(region.Index(i))
					if ok != (path != nil) || ok && got != path.Route {
						t.Fatalf("seed %d, %v: %d selects %v (%v), and in the simulation %v", seed, p, i, got, ok, path)
					}
				}
				checkStable(t, left, p, routes, to)
			}
		}
	}
}

// checkStable checks that each AS's first hops are those with the best offer.
func checkStable(t *testing.T, g *region.Graph, p policy.Policy, routes *policy.Inference, to region.Index) {
	t.Helper()
	for i := range region.Index(g.Len()) {
		selected, has := routes.Route(i)
		var want []region.Index
		for n, rel := range g.Neighbors(i) {
			held, ok := routes.Route(n)
			offer, announced := p.Extend(held, rel)
			if !ok || !announced {
				continue
			}
			if order := p.Compare(offer, selected); !has || order < 0 {
				t.Fatalf("%v to %d: %d selects %v over %v", p, to, i, selected, offer)
			} else if order == 0 {
				want = append(want, n)
			}
		}
		slices.Sort(want)
		if got := routes.AppendFirstHops(nil, i); !slices.Equal(got, want) || routes.Tied(i) != (len(want) > 1) {
			t.Fatalf("%v to %d: first hops of %d are %v, want %v", p, to, i, got, want)
		}
	}
}

func TestWithACycleRoutesAreStableOrRefused(t *testing.T) {
	solved, refused := 0, 0
	for seed := range uint64(300) {
		g, p := topogen.Unconstrained(rand.New(rand.NewPCG(seed, 3)), 10), policy.Steps(2)
		if ring, width := safety.StepCycle(g); ring == nil || width > 2 {
			continue
		}
		routes := policy.NewInference(g, p)
		for to := range region.Index(g.Len()) {
			if errors.Is(routes.Solve(to), policy.ErrCycle) {
				refused++
				continue
			}
			solved++
			checkStable(t, g, p, routes, to)
		}
	}
	if solved == 0 || refused == 0 {
		t.Errorf("%d solved and %d refused; want some of each", solved, refused)
	}
}

// validPaths lists, by source, every path that the policy would announce.
func validPaths(g *region.Graph, p policy.Policy, to region.Index) [][][]region.ASN {
	all := make([][][]region.ASN, g.Len())
	var spread func(at region.Index, path []region.ASN, r policy.Route)
	spread = func(at region.Index, path []region.ASN, r policy.Route) {
		all[at] = append(all[at], path)
		for n, rel := range g.Neighbors(at) {
			if longer, ok := p.Extend(r, rel.Reverse()); ok && !slices.Contains(path, g.ASN(n)) {
				spread(n, append([]region.ASN{g.ASN(n)}, path...), longer)
			}
		}
	}
	spread(to, []region.ASN{g.ASN(to)}, policy.Route{})
	return all
}

func TestPathsAndInflationAgreeWithListingEveryPath(t *testing.T) {
	for seed := range uint64(400) {
		rng := rand.New(rand.NewPCG(seed, 4))
		g, failed, left := damaged(t, rng, 3+rng.IntN(7))
		ring, width := safety.StepCycle(left)
		for _, p := range policies {
			if p.Width() > 0 && ring != nil && width <= p.Width() {
				continue
			}
			routes, to := policy.NewInference(g, p, failed...), region.Index(rng.IntN(g.Len()))
			only := rng.IntN(2 * g.Len())
			if only < g.Len() {
				routes.Limit(region.Index(only))
			}
			if err := routes.Solve(to); err != nil {
				t.Fatal(err)
			}
			whole := policy.NewInference(left, p)
			if err := whole.Solve(to); err != nil {
				t.Fatal(err)
			}
			shortest := routes.AppendShortest(nil, to)
			unlimited := policy.Steps(min(p.Width(), 1) * policy.AnyWidth)
			for i, valid := range validPaths(left, unlimited, to) {
				if only < g.Len() && i != only {
					continue
				}
				slices.SortFunc(valid, slices.Compare)
				hops := -1
				if len(valid) > 0 {
					hops = len(slices.MinFunc(valid, func(a, b []region.ASN) int { return len(a) - len(b) })) - 1
				}
				if int(shortest[i]) != hops {
					t.Fatalf("seed %d, %v: shortest from %d is %d, want %d", seed, p, i, shortest[i], hops)
				}
				want := slices.DeleteFunc(valid, func(path []region.ASN) bool {
					if p == policy.Global() {
						return len(path)-1 != hops
					}
					return !selectedThroughout(g, whole, path)
				})
				if got := slices.Collect(routes.Paths(region.Index(i))); !slices.EqualFunc(got, want, slices.Equal) {
					t.Fatalf("seed %d, %v: paths %v, want %v", seed, p, got, want)
				}
			}
		}
	}
}

func selectedThroughout(g *region.Graph, routes *policy.Inference, path []region.ASN) bool {
	for at := 1; at < len(path); at++ {
		i, _ := g.Index(path[at-1])
		n, _ := g.Index(path[at])
		if !slices.Contains(routes.AppendFirstHops(nil, i), n) {
			return false
		}
	}
	return true
}

// Gao, Wang and Gao's Figure 4, with the destination as AS1: AS7 selects a short
// route that it may not announce to AS4, and so hides a shorter path from it.
func TestSelectionHidesTheShortestPath(t *testing.T) {
	g, err := region.Read(
		strings.NewReader("4|5|-1\n5|6|-1\n6|10|-1\n10|2|-1\n2|1|-1\n4|7|-1\n7|8|-1\n8|9|-1\n9|1|-1\n7|2|0\n"), "test")
	if err != nil {
		t.Fatal(err)
	}
	from, _ := g.Index(4)
	for p, want := range map[policy.Policy]string{
		policy.NoValley(): "[[AS4 AS5 AS6 AS10 AS2 AS1]]",
		policy.Global():   "[[AS4 AS7 AS8 AS9 AS1]]",
	} {
		routes := policy.NewInference(g, p)
		if err := routes.Solve(0); err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(slices.Collect(routes.Paths(from))); got != want {
			t.Errorf("%v: %s, want %s", p, got, want)
		}
	}
}

func TestStepPolicyAnnouncesAndRanksAsInItsPaper(t *testing.T) {
	p := policy.Steps(2)
	ranked := []policy.Route{
		{Class: policy.Customer, Hops: 9}, {Class: policy.LateralDown, Steps: 1, Hops: 8}, {
			Class: policy.LateralDown, Steps: 2, Hops: 7,
		},
		{Class: policy.Peer, Hops: 6}, {Class: policy.Provider, Hops: 5},
		{Class: policy.LateralUp, Steps: 1, Hops: 4}, {Class: policy.LateralUp, Steps: 2, Hops: 3},
	}
	if !slices.IsSortedFunc(ranked, p.Compare) {
		t.Error("the ranking differs")
	}
	for rel, want := range map[region.Rel]string{
		region.C2P: "yyyyyyy", region.P2C: "yyynnnn", region.P2P: "yyynnnn", region.P2PAtt: "yynyyyn",
	} {
		for at, r := range ranked {
			if _, ok := p.Extend(r, rel); ok != (want[at] == 'y') {
				t.Errorf("%+v is learned over %v: %v", r, rel, ok)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, name := range []string{"PCPoP", "0-step", "7-step", "any-step", "-1-step", "99999999999-step", "global"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if p, err := policy.Parse(name); err == nil {
			if again, err := policy.Parse(p.String()); err != nil || again != p {
				t.Errorf("%q reads as %v, and that as %v (%v)", name, p, again, err)
			}
		}
	})
}
