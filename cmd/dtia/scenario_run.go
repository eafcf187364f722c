package main

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/text/outfile"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// scenarioRun holds the flags of a command that takes GRAPH SCENARIO.
type scenarioRun struct {
	cmd        *cobra.Command
	seed       *uint64
	sample     *uint
	junit, svg *string
	asJSON     *bool
}

func newScenarioRun(cmd *cobra.Command) scenarioRun {
	return scenarioRun{
		cmd: cmd, seed: runSeedFlag(cmd), sample: exactSampleFlag(cmd), asJSON: cli.JSONFlag(cmd),
		junit: cmd.Flags().String("junit", "", "also write the result to this `file` as JUnit XML"),
		svg:   new(string),
	}
}

func runSeedFlag(cmd *cobra.Command) *uint64 {
	return cmd.Flags().Uint64("seed", 1, "the seed of all random choices")
}

func exactSampleFlag(cmd *cobra.Command) *uint {
	return cmd.Flags().Uint("sample", 0, "the most nodes that 'expect exact' checks (default: by the graph's size)")
}

// read returns the scenario that args name, for the graph read from them.
func (r scenarioRun) read(args []string, g *region.Graph, load scenario.Loader) (script *scenario.Script, err error) {
	if err := cmp.Or(outfile.Check(*r.junit, args...), outfile.Check(*r.svg, args...)); err != nil {
		return nil, err
	}
	switch {
	case *r.junit == "-" && *r.asJSON:
		return nil, errors.New("--json and --junit - cannot both have standard output")
	case *r.svg == "-" || *r.svg != "" && filepath.Clean(*r.svg) == filepath.Clean(*r.junit):
		return nil, errors.New("--svg needs a file of its own")
	case args[1] != "-":
		script, err = scenario.ReadFile(args[1], g, load)
	case args[0] == "-":
		return nil, errors.New("the graph and the scenario cannot both come from standard input")
	default:
		script, err = scenario.Parse(r.cmd.InOrStdin(), textfile.StdinName, g, load)
	}
	isFlow := func(s scenario.Step) bool { return s.Op == scenario.Flow }
	if err == nil && *r.svg != "" && !slices.ContainsFunc(script.Steps, isFlow) {
		return nil, fmt.Errorf("--svg plots flows, and %s has no step 'flow A B'", script.File)
	}
	return script, err
}

// run runs a scenario and prints its result.
func (r scenarioRun) run(script *scenario.Script, target scenario.Target) error {
	result, err := scenario.Run(r.cmd.Context(), script, target, scenario.Options{
		Seed: *r.seed, Sample: int(*r.sample),
	})
	if err != nil {
		return err
	}
	out := r.cmd.OutOrStdout()
	if *r.junit != "-" {
		err = cli.WriteResult(r.cmd, result, *r.asJSON, result.Print)
	}
	err = errors.Join(err, outfile.Write(*r.junit, out, result.WriteJUnit), outfile.Write(*r.svg, out, result.WriteSVG))
	if err == nil && result.Failed > 0 {
		return cli.ErrNo
	}
	return err
}
