package sim

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

func readScript(t *testing.T, graphFile, scenarioFile string) *scenario.Script {
	t.Helper()
	script, err := scenario.ReadFile(scenarioFile, must(region.ReadFile(graphFile)),
		func(path string) (*region.Graph, error) { return region.ReadFile(path) })
	if err != nil {
		t.Fatal(err)
	}
	return script
}

func TestConformance(t *testing.T) {
	files := must(filepath.Glob("../../../examples/conformance/*.scenario"))
	if len(files) == 0 {
		t.Fatal("no scenarios found")
	}
	var paperFails []string
	for _, file := range files {
		name := strings.TrimSuffix(file, ".scenario")
		script := readScript(t, name+".graph", file)
		if play(t, script, Options{Rule: Paper}) != "" {
			paperFails = append(paperFails, filepath.Base(name))
		}
		for i, s := range script.Steps {
			if s.Op == scenario.Settle {
				script.Steps[i].Op = scenario.ExpectExact
			}
		}
		for seed := range uint64(10) {
			if failures := play(t, script, Options{Seed: seed}); failures != "" {
				t.Fatalf("seed %d: %s", seed, failures)
			}
		}
	}
	for _, name := range []string{"lost-downhill", "two-harmless-failures", "repair-order"} {
		if !slices.Contains(paperFails, name) {
			t.Errorf("the paper's rule passes its counterexample %s", name)
		}
	}
}

func TestRealRegions(t *testing.T) {
	for name, seeds := range map[string]uint64{"ripe1998": 5, "ripe2009": 2} {
		script := readScript(t, testinput.Shared(t, "data/derived/"+name+".txt"),
			testinput.Shared(t, "data/expected/"+name+".scenario"))
		if testing.Short() && name == "ripe2009" {
			continue
		}
		for seed := range seeds {
			if failures := play(t, script, Options{Seed: seed}); failures != "" {
				t.Errorf("seed %d: %s", seed, failures)
			}
		}
	}
}
