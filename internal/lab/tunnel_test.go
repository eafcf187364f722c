package lab

import (
	"slices"
	"testing"
	"testing/synctest"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

func TestFlowsInMemory(t *testing.T) {
	const backup = "../../examples/netns/backup.graph"
	for name, c := range map[string]struct {
		graph, regions, steps string
		failed                []string
	}{
		"a silent failure loses nothing": {graph: backup, steps: `mtu 3 4 1280; crash 4; start 4; expect ip 5 6
			flow 5 6; flow 6 5 100 size 1232 ipv6; wait 100ms
			down 1 3; expect lost <= 0; expect gap <= 1s; up 1 3; expect lost <= 0`},
		"its gap shows": {
			graph: backup, steps: "flow 5 6; down 1 3; expect gap <= 100ms; wait 1s; expect gap <= 100ms",
			failed: []string{"expect gap <= 100ms"},
		},
		"loss on a live link shows, once": {
			graph: backup, steps: "flow 5 6; loss 3 5 2%; wait 2s; loss 3 5 0; expect lost <= 1; expect lost <= 0",
			failed: []string{"expect lost <= 1"},
		},
		"a delay holds IP up": {
			graph: backup, steps: "flow 5 6; delay 3 5 60ms; wait 1s; expect gap <= 50ms; expect lost <= 0",
			failed: []string{"expect gap <= 50ms"},
		},
		"a host outlasts its node": {
			graph: backup, steps: "crash 6; expect ip 5 6; start 6; expect ip 5 6; expect ip 7 1",
			failed: []string{"expect ip 5 6", "expect ip 7 1"},
		},
		// The packets for AS2 reach its node in the west first.
		"regions": {graph: example + "world.txt", regions: example + "regions.csv", steps: `expect ip 102 2
			flow 101 202; flow 301 101 ipv6; flow 102 2; wait 100ms; down 10@west 10@east; down 101 301
			expect lost <= 0`},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				g, options := must(region.ReadFile(c.graph)), inMemory()
				options.Tunnel = true
				var plan *scenario.Plan
				if c.regions != "" {
					plan = must(scenario.NewPlan(g, must(directory.ReadHomes(c.regions))))
				}
				live := must(Open(t.Context(), g, plan, options))
				defer live.Close()
				script := &scenario.Script{Graph: g, Steps: must(scenario.ParseSteps(c.steps, ""))}
				result := must(scenario.Run(t.Context(), script, live, scenario.Options{}))
				var failed []string
				for _, check := range result.Checks {
					if !check.OK {
						failed = append(failed, check.Step)
					}
				}
				if !slices.Equal(failed, c.failed) {
					t.Errorf("want %q to fail:\n%v\n%v", c.failed, result.Checks, result.Flows)
				}
			})
		})
	}
}
