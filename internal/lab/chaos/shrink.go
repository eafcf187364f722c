package chaos

import (
	"context"
	"slices"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
)

// shrink drops steps from a violation's scenario for as long as a promise still
// breaks without them: long stretches first, then shorter ones, until no single
// step can go or the time is up. Each scenario that it keeps has been seen to fail.
func (c Config) shrink(ctx context.Context, v *Violation) {
	ctx, cancel := context.WithTimeout(ctx, c.ShrinkTime)
	defer cancel()
	try := func(steps []scenario.Step) bool {
		script := &scenario.Script{File: v.Script.File, Graph: v.Script.Graph, Steps: steps}
		if ctx.Err() != nil || script.Validate() != nil {
			return false
		}
		done, failure, _ := c.play(ctx, script, v.Seed, func(scenario.Check) {})
		if failure == nil || ctx.Err() != nil {
			return false
		}
		script.Steps = steps[:done]
		v.Script, v.Check, v.Steps = script, *failure, done
		return true
	}
	for size := max(1, v.Steps/2); ctx.Err() == nil; size = max(1, size/2) {
		shrunk := false
		// The last step is the check that fails, and stays.
		for at := 0; at < v.Steps-1; {
			if steps := v.Script.Steps; try(slices.Concat(steps[:at], steps[min(at+size, v.Steps-1):])) {
				shrunk = true
			} else {
				at += size
			}
		}
		if size == 1 && !shrunk {
			return
		}
	}
}
