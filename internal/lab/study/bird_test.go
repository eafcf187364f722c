package study

import (
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/sim"
	"github.com/dtia-routing/dtia/internal/policy/bgpsim"
	"github.com/dtia-routing/dtia/region"
)

// The counts are BIRD 2.0.12's, as internal/dev/bgpbench measured them. Its links
// have no delay but that of the scheduler, so the model runs with short delays too.
func TestBGPAgreesWithBIRD(t *testing.T) {
	g := must(region.ReadFile(filepath.Join("..", "..", "dev", "bgpbench", "tiers60.txt")))
	for _, bird := range []struct {
		sim.Failure
		updates, disturbed int
	}{
		{sim.Failure{A: 13, B: 115}, 120, 59}, {sim.Failure{A: 3, B: 14}, 780, 54},
		{sim.Failure{A: 11, B: 101}, 139, 58}, {sim.Failure{A: 1, B: 2}, 533, 48},
	} {
		var all []int
		for _, divisor := range []time.Duration{1, 100} {
			var updates, disturbed []int
			for seed := range uint64(99) {
				s := plan(t, g, Request{Seed: seed + 1, Rules: Rules{BGP}})
				links := must(sim.New(g, sim.Options{Seed: s.Seed}))
				network := must(bgpsim.New(g, bgpsim.Options{
					Seed: s.Seed, Work: sim.Work,
					Delay: func(a, b region.ASN) time.Duration { return links.Delay(a, b) / divisor },
				}))
				cost := must(network.NewSimulator().Fail(t.Context(), must(s.notices(t.Context(), bird.Failure))))
				updates, disturbed = append(updates, cost.Updates), append(disturbed, cost.Disturbed)
			}
			slices.Sort(updates)
			slices.Sort(disturbed)
			t.Logf("%v, delays divided by %d: UPDATEs %d (%d to %d), ASes %d (%d to %d)", bird.Failure, divisor,
				updates[49], updates[0], updates[98], disturbed[49], disturbed[0], disturbed[98])
			if off := disturbed[49] - bird.disturbed; 4*max(off, -off) > bird.disturbed {
				t.Errorf("%v disturbs %d ASes, and in BIRD %d", bird.Failure, disturbed[49], bird.disturbed)
			}
			all = append(all, updates...)
		}
		if bird.updates < slices.Min(all) || bird.updates > slices.Max(all) {
			t.Errorf("%v: BIRD's %d UPDATEs are outside the model's spread", bird.Failure, bird.updates)
		}
	}
}
