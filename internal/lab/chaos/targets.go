package chaos

import (
	"cmp"
	"context"
	"runtime"
	"time"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/lab/sim"
)

// Simulated returns the Factory of simulators that flood by the given rule.
func Simulated(rule sim.Rule) Factory {
	return func(_ context.Context, s Setup) (scenario.Target, func(), error) {
		t, err := sim.NewTarget(s.Graph, s.Plan, sim.Options{Seed: s.Seed, Rule: rule})
		return t, func() {}, err
	}
}

// OnSimulator aims the campaign at simulators, by default one on each core. It
// returns the command that runs a scenario in the same way.
func (c *Config) OnSimulator(rule sim.Rule) string {
	c.Start, c.DetectTime, c.Workers = Simulated(rule), sim.DetectTime, cmp.Or(c.Workers, runtime.GOMAXPROCS(0))
	return "dtia sim --rule " + rule.String()
}

// OnLiveNodes is OnSimulator for labs, by default one at a time. It fails if
// the graph is too large for a lab.
func (c *Config) OnLiveNodes(options lab.Options) (string, error) {
	typical := c.Graph
	if typical == nil {
		typical = topogen.Random(c.rng(0), maxRandomASes)
	}
	timers, err := lab.Timers(typical, options.Hello)
	options.Tunnel = c.Traffic
	options.Hello = time.Duration(timers.HelloInterval)
	c.DetectTime = options.Hello * time.Duration(timers.HelloMultiplier)
	c.Start = func(ctx context.Context, s Setup) (scenario.Target, func(), error) {
		// The verdict does not depend on the clean-up.
		if s.Plan != nil {
			l, err := lab.StartRegions(ctx, s.Plan, options)
			return l, func() { _ = l.Close() }, err
		}
		l, err := lab.Start(ctx, s.Graph, options)
		return l, func() { _ = l.Close() }, err
	}
	command := "dtia lab test --hello " + options.Hello.String()
	if c.Traffic {
		command += " --tunnel"
	}
	return command, err
}
