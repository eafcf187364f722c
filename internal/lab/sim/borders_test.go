package sim

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// After each failure, repair, crash and restart, a node holds what the far node's table reaches.
func TestBorderSetsFollowTheFarTable(t *testing.T) {
	held := 0
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 8))
		g, homes := topogen.Random(rng, 8+rng.IntN(10)), map[region.ASN]string{}
		for _, a := range g.ASNs() {
			homes[a] = []string{"a", "b", "c"}[rng.IntN(3)]
		}
		plan := must(scenario.NewPlan(g, homes))
		r := must(NewRegions(plan.Layout(), Options{Seed: seed}))
		runner := must(scenario.NewRunner(t.Context(), scenario.NewRegionsTarget(plan, r), g, scenario.Options{}))
		arcs, undo := slices.Collect(g.Arcs()), map[scenario.Op]scenario.Op{
			scenario.Down: scenario.Up, scenario.Crash: scenario.Start,
		}
		var standing []scenario.Step
		for range min(len(arcs), 20) {
			arc := arcs[rng.IntN(len(arcs))]
			step := scenario.Step{Op: scenario.Down, A: arc.From, B: arc.To}
			if nodes := plan.Layout().Presences(arc.From); len(nodes) > 1 && rng.IntN(4) == 0 {
				step.B, step.RegionA, step.RegionB = arc.From, nodes[0].Region, nodes[1].Region
			} else if rng.IntN(5) == 0 {
				step = scenario.Step{Op: scenario.Crash, A: arc.From}
			}
			at := slices.IndexFunc(standing, func(s scenario.Step) bool { return s.Op == step.Op && s.A == step.A })
			if at >= 0 {
				step = standing[at]
				step.Op, standing = undo[step.Op], slices.Delete(standing, at, at+1)
			} else {
				standing = append(standing, step)
			}
			must(runner.Do(t.Context(), step))
			must(runner.Do(t.Context(), scenario.Step{Op: scenario.Settle}))
			held += checkBorderSets(t, r, g)
		}
	}
	if held < 10_000 {
		t.Errorf("the sets held only %d ASes in all", held)
	}
}

func checkBorderSets(t *testing.T, r *Regions, g *region.Graph) (held int) {
	t.Helper()
	for _, a := range g.ASNs() {
		for _, here := range r.layout.Presences(a) {
			for _, far := range r.layout.Presences(a) {
				table, sets := r.sims[far.Region].table(a), r.machine(here).Sets(far)
				up := here != far && r.works(here, far) && r.running(here) && table != nil
				for _, to := range g.ASNs() {
					for _, state := range []pathset.State{pathset.Up, pathset.Across} {
						want := up && r.layout.Region(far.Region).IsHome(to) &&
							table.Reaches(to, pathset.Query{Arrival: state})
						if sets.Holds(to, state) != want {
							t.Fatalf("%v has it that %v reaches %v in state %v: %v", here, far, to, state, !want)
						}
						if want {
							held++
						}
					}
				}
			}
		}
	}
	return held
}
