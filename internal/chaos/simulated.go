package chaos

import (
	"context"

	"github.com/dtia-routing/dtia/internal/scenario"
	"github.com/dtia-routing/dtia/internal/sim"
	"github.com/dtia-routing/dtia/region"
)

// Simulated returns the Factory of simulators that flood by the given rule.
func Simulated(rule sim.Rule) Factory {
	return func(_ context.Context, g *region.Graph, seed uint64) (scenario.Target, func(), error) {
		s, err := sim.New(g, sim.Options{Seed: seed, Rule: rule})
		return s, func() {}, err
	}
}
