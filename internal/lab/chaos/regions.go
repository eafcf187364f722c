package chaos

import (
	"fmt"
	"math/rand/v2"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

// homes gives each AS a random region. It returns nil if there is to be only one.
func (c Config) homes(g *region.Graph, seed uint64) map[region.ASN]string {
	if c.Regions <= 1 {
		return nil
	}
	rng, homes := rand.New(rand.NewPCG(seed, 1)), map[region.ASN]string{}
	for _, a := range g.ASNs() {
		homes[a] = fmt.Sprint("r", 1+rng.IntN(c.Regions))
	}
	return homes
}

func (c Config) setup(g *region.Graph, seed uint64) (s Setup, err error) {
	s = Setup{Graph: g, Seed: seed}
	if homes := c.homes(g, seed); homes != nil {
		s.Plan, err = scenario.NewPlan(g, homes)
	}
	return s, err
}

// failBorder fails a border link between two nodes of one AS, a if it has several.
func (gen *generator) failBorder(a region.ASN) {
	layout := gen.plan.Layout()
	if len(layout.Presences(a)) < 2 && len(layout.Tier1) > 0 {
		a = pick(gen.rng, layout.Tier1)
	}
	if nodes := layout.Presences(a); len(nodes) > 1 && !gen.passive(a) {
		order := gen.rng.Perm(len(nodes))
		step := scenario.Step{Op: scenario.Down, A: a, B: a}
		step.RegionA, step.RegionB = nodes[order[0]].Region, nodes[order[1]].Region
		gen.fault(step, scenario.Up)
	}
}
