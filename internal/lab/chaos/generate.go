package chaos

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

const maxRandomASes = 16

// randomGraph returns a small graph. With passive, one in five has passive ASes.
func randomGraph(rng *rand.Rand, passive bool) *region.Graph {
	g := topogen.Random(rng, 4+rng.IntN(maxRandomASes-3))
	if passive && rng.IntN(5) == 0 {
		if some, err := scenario.WithPassive(g, []region.ASN{pick(rng, g.ASNs()), pick(rng, g.ASNs())}); err == nil {
			return some
		}
	}
	return g
}

func pick[T any](rng *rand.Rand, items []T) T { return items[rng.IntN(len(items))] }

// generator writes a scenario. It looks at no Target, so a seed gives the same
// faults on the simulator and on live nodes.
type generator struct {
	rng    *rand.Rand
	detect time.Duration
	first  *region.Graph
	g      *region.Graph
	plan   *scenario.Plan // nil if there is one region

	steps []scenario.Step
	// repairs holds the steps that undo the faults in force.
	repairs         []scenario.Step
	distributorDown bool
	versions        int
	// focus is the AS of the last fault. Faults near each other are the ones that interact.
	focus region.ASN
}

func (c Config) generate(rng *rand.Rand, setup Setup, bursts int) *scenario.Script {
	g := setup.Graph
	gen := &generator{rng: rng, detect: c.DetectTime, first: g, g: g, plan: setup.Plan, versions: 1}
	if c.Traffic {
		gen.add(scenario.Step{Op: scenario.Traffic})
	}
	for range bursts {
		for events := 1 + rng.IntN(6); events > 0; events-- {
			gen.event()
			if events > 1 && rng.IntN(3) > 0 {
				gen.add(scenario.Step{Op: scenario.Wait, Duration: gen.time()})
			}
		}
		gen.add(scenario.Step{Op: scenario.ExpectExact})
		if c.Traffic {
			gen.add(scenario.Step{Op: scenario.ExpectCarried})
		}
	}
	return &scenario.Script{File: "chaos", Graph: g, Steps: gen.steps}
}

func (gen *generator) add(s scenario.Step) { gen.steps = append(gen.steps, s) }

// fault adds a step now, and keeps the one that undoes it for later.
func (gen *generator) fault(s scenario.Step, undo scenario.Op) {
	gen.add(s)
	gen.repairs = append(gen.repairs, scenario.Step{Op: undo, A: s.A, B: s.B, RegionA: s.RegionA, RegionB: s.RegionB})
}

// time returns a time that ends before a failure is noticed, about when it is
// and the flood is under way, or after that.
func (gen *generator) time() time.Duration {
	span := pick(gen.rng, [][2]float64{{0, 0.1}, {0, 1}, {0.6, 1.2}, {0.6, 1.2}, {1, 2}})
	share := span[0] + gen.rng.Float64()*(span[1]-span[0])
	return time.Duration(share*float64(gen.detect)).Round(time.Millisecond) + time.Millisecond
}

// event adds a fault or a repair. The more faults are in force, the likelier a repair.
func (gen *generator) event() {
	rng := gen.rng
	if n := len(gen.repairs); rng.IntN(n+5) < n {
		gen.repair(rng.IntN(n))
		return
	}
	a, b := gen.place()
	dice := rng.IntN(100)
	if b == 0 {
		dice = max(dice, 60)
	}
	switch {
	case dice < 32:
		gen.fault(scenario.Step{Op: scenario.Down, A: a, B: b}, scenario.Up)
	case dice < 39:
		gen.fault(scenario.Step{Op: scenario.Cut, A: a, B: b}, scenario.Up)
	case dice < 46:
		gen.add(scenario.Step{Op: scenario.Flap, A: a, B: b, N: 1 + rng.IntN(3), Duration: gen.time()})
	case dice < 52:
		// More delay than this would rightly make a live link look dead.
		gen.fault(scenario.Step{Op: scenario.Delay, A: a, B: b, Duration: gen.time() / 10, Jitter: gen.time() / 10},
			scenario.Delay)
	case dice < 55:
		gen.fault(scenario.Step{Op: scenario.Loss, A: a, B: b, Percent: float64(1 + rng.IntN(3))}, scenario.Loss)
	case dice < 56:
		gen.fault(scenario.Step{Op: scenario.MTU, A: a, B: b, N: 1280}, scenario.MTU)
	case dice < 60:
		gen.fault(scenario.Step{Op: scenario.Drain, A: a, B: b}, scenario.Undrain)
	case dice < 77:
		gen.fault(scenario.Step{Op: scenario.Crash, A: a, Wipe: rng.IntN(2) == 0}, scenario.Start)
		if rng.IntN(3) == 0 {
			gen.repair(len(gen.repairs) - 1)
		}
	case dice < 81:
		gen.add(scenario.Step{Op: scenario.Pause, A: a, Duration: gen.time()})
	case dice < 83:
		gen.fault(scenario.Step{Op: scenario.Drain, A: a}, scenario.Undrain)
	case dice < 85:
		side := []region.ASN{a, pick(rng, gen.g.ASNs()), max(a, b)}
		slices.Sort(side)
		gen.fault(scenario.Step{Op: scenario.Partition, ASes: slices.Compact(side)}, scenario.Heal)
	case gen.plan != nil:
		gen.failBorder(a)
	case gen.distributorDown:
		gen.repair(slices.IndexFunc(gen.repairs, func(s scenario.Step) bool { return s.Op == scenario.DistributorUp }))
	case dice < 88:
		gen.stopDistributor()
	default:
		gen.publish(a)
	}
}

func (gen *generator) repair(i int) {
	s := gen.repairs[i]
	if (s.Op == scenario.Start || s.Op == scenario.Undrain) && !gen.g.Has(s.A) {
		return // It must wait until a graph brings the AS back.
	}
	gen.repairs = slices.Delete(gen.repairs, i, i+1)
	gen.distributorDown = gen.distributorDown && s.Op != scenario.DistributorUp
	gen.add(s)
}

func (gen *generator) stopDistributor() {
	gen.distributorDown = true
	gen.fault(scenario.Step{Op: scenario.DistributorDown}, scenario.DistributorUp)
}

func (gen *generator) publish(near region.ASN) {
	gen.g = mutate(gen.rng, gen.first, gen.g, near)
	gen.versions++
	gen.add(scenario.Step{Op: scenario.Publish, File: fmt.Sprintf("v%d.graph", gen.versions), Graph: gen.g})
	if gen.rng.IntN(6) == 0 {
		// Only some nodes get the graph, and the rest must have it from their neighbours.
		gen.add(scenario.Step{Op: scenario.Wait, Duration: gen.time() / 8})
		gen.stopDistributor()
	}
}

// place picks an active AS, often next to the last one, and an active neighbour of it or else 0.
func (gen *generator) place() (a, b region.ASN) {
	if near := gen.activeNeighbor(gen.focus); near != 0 && gen.rng.IntN(2) == 0 {
		a = near
	}
	for a == 0 || gen.passive(a) {
		a = pick(gen.rng, gen.g.ASNs())
	}
	gen.focus = a
	return a, gen.activeNeighbor(a)
}

func (gen *generator) activeNeighbor(a region.ASN) region.ASN {
	var active []region.ASN
	if i, ok := gen.g.Index(a); ok {
		for n := range gen.g.Neighbors(i) {
			if !gen.passive(gen.g.ASN(n)) {
				active = append(active, gen.g.ASN(n))
			}
		}
	}
	if len(active) == 0 {
		return 0
	}
	return pick(gen.rng, active)
}

func (gen *generator) passive(a region.ASN) bool {
	return gen.first.Has(a) && scenario.Passive(gen.first, a)
}
