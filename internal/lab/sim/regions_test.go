package sim

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// waysUp returns the ASes that working paths ascend to, and whether one arrives there from a customer.
func waysUp(g *region.Graph, from region.ASN, works func(region.Link) bool) map[region.ASN]bool {
	reached := map[region.ASN]bool{from: true}
	for work := []region.ASN{from}; len(work) > 0; work = work[1:] {
		i, _ := g.Index(work[0])
		for n, rel := range g.Neighbors(i) {
			if a := g.ASN(n); (rel == region.C2P || rel.Lateral()) && works(region.NewLink(work[0], a)) {
				if _, seen := reached[a]; !seen {
					work = append(work, a)
				}
				reached[a] = reached[a] || rel == region.C2P
			}
		}
	}
	return reached
}

// promised is the promise between regions, word for word.
func promised(
	g *region.Graph, tier1 []region.ASN, from, to region.ASN, works func(region.Link) bool,
	borderWorks func(region.ASN) bool,
) bool {
	far := waysUp(g, to, works)
	for a, fromCustomer := range waysUp(g, from, works) {
		_, common := far[a]
		peering := fromCustomer && slices.Contains(tier1, a) && slices.ContainsFunc(tier1, func(b region.ASN) bool {
			rel, ok := g.Rel(a, b)
			return ok && rel == region.P2P && far[b] && works(region.NewLink(a, b))
		})
		if (common || peering) && borderWorks(a) {
			return true
		}
	}
	return false
}

func TestPromiseBetweenRegions(t *testing.T) {
	seeds, across := uint64(300), 0
	if testing.Short() {
		seeds = 30
	}
	for seed := range seeds {
		rng := rand.New(rand.NewPCG(seed, 7))
		g, homes := topogen.Random(rng, 8+rng.IntN(14)), map[region.ASN]string{}
		for _, a := range g.ASNs()[2:] {
			homes[a] = []string{"a", "b", "c"}[rng.IntN(3)]
		}
		plan := must(scenario.NewPlan(g, homes))
		target := must(NewTarget(g, plan, Options{Seed: seed}))
		runner, arcs := must(scenario.NewRunner(t.Context(), target, g, scenario.Options{})), slices.Collect(g.Arcs())
		down, cutBorders := map[region.Link]bool{}, map[[2]directory.Presence]bool{}
		for range min(len(arcs), rng.IntN(4)) {
			a := arcs[rng.IntN(len(arcs))]
			down[a.Link()] = true
			must(runner.Do(t.Context(), scenario.Step{Op: scenario.Down, A: a.From, B: a.To}))
			if nodes := plan.Layout().Presences(a.From); len(nodes) > 1 {
				cutBorders[[2]directory.Presence{nodes[0], nodes[1]}] = true
				cutBorders[[2]directory.Presence{nodes[1], nodes[0]}] = true
				must(runner.Do(t.Context(), scenario.Step{
					Op: scenario.Down, A: a.From, B: a.From, RegionA: nodes[0].Region, RegionB: nodes[1].Region,
				}))
			}
		}
		if check := must(runner.Do(t.Context(), scenario.Step{Op: scenario.ExpectExact})); !check.OK {
			t.Fatalf("seed %d: %v", seed, check)
		}
		for _, from := range g.ASNs() {
			valid := oracle.Network{Graph: g, Down: down, Backup: true}.Reachable(from, oracle.Up)
			home := plan.Home(from).Region
			for _, to := range g.ASNs() {
				owed := slices.Contains(valid, to) || from == to
				may := owed
				if !plan.Layout().Region(home).Holds(to) {
					across++
					owed = promised(g, plan.Layout().Tier1, from, to, runner.World().Works, func(a region.ASN) bool {
						return !cutBorders[[2]directory.Presence{{AS: a, Region: home},
							{AS: a, Region: plan.Home(to).Region}}]
					})
				}
				d, err := target.(scenario.Prober).Probe(t.Context(), from, to)
				if err != nil || owed && !d.Delivered || d.Delivered && !may {
					t.Fatalf("seed %d, %v to %v: promised %v, valid %v, but %+v, %v", seed, from, to, owed, may, d, err)
				}
			}
		}
	}
	if across < 1000 {
		t.Errorf("only %d pairs lay in different regions", across)
	}
}

// stretch compares the paths of probes in regions with the best routes in one graph.
type stretch struct{ pairs, across, hops, bestHops, longer int }

// probeTheWorld splits the world graph by registry, and probes random pairs that are promised delivery.
func probeTheWorld(tb testing.TB, pairs int) (s stretch) {
	g := must(region.ReadFile(testinput.Shared(tb, "data/as-rel/20260401.as-rel2.txt.bz2")))
	homes, _, err := directory.RegistryHomes(g, testinput.Shared(tb, "data/registry/20260101.as-org2info.txt.gz"))
	if err != nil {
		tb.Fatal(err)
	}
	plan, rng := must(scenario.NewPlan(g, homes)), rand.New(rand.NewPCG(1, 1))
	world := must(NewRegions(plan.Layout(), Options{}))
	for s.pairs < pairs {
		from, to := g.ASNs()[rng.IntN(g.Len())], g.ASNs()[rng.IntN(g.Len())]
		if from == to || !promised(g, plan.Layout().
			Tier1, from, to, func(region.Link) bool { return true }, func(region.ASN) bool { return true }) {
			continue
		}
		res := must(world.Send(tb.Context(), plan.Home(from), forward.Request{To: to, Flow: rng.Uint64()}))
		if res.GetOutcome() != delivered {
			tb.Fatalf("%v to %v: %s", from, to, forward.Summary(res))
		}
		s.pairs++
		if !plan.Layout().Region(plan.Home(from).Region).Holds(to) {
			hops := len(res.GetPath()) - 1
			best := must(pathset.Compute(g, from, pathset.View{})).
				Routes(to, pathset.Query{}, pathset.Avoid{})[0].Hops()
			s.across, s.hops, s.bestHops = s.across+1, s.hops+hops, s.bestHops+best
			if hops > best {
				s.longer++
			}
		}
	}
	return s
}

func TestWorldInRegions(t *testing.T) {
	if testing.Short() {
		t.Skip("loads the world graph")
	}
	if s := probeTheWorld(t, 100); s.across < 50 {
		t.Errorf("%+v", s)
	}
}

func BenchmarkRegions(b *testing.B) {
	for b.Loop() {
		s := probeTheWorld(b, 10_000)
		b.ReportMetric(float64(s.across), "pairs-across")
		b.ReportMetric(float64(s.hops)/float64(s.across), "hops")
		b.ReportMetric(float64(s.bestHops)/float64(s.across), "hops-in-one-graph")
		b.ReportMetric(100*float64(s.longer)/float64(s.across), "%-longer")
	}
}
