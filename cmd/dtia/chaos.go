package main

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/chaos"
	"github.com/dtia-routing/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/outfile"
	"github.com/dtia-routing/dtia/internal/progress"
	"github.com/dtia-routing/dtia/internal/sim"
)

func init() { register("", chaosCommand) }

func chaosCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "chaos [GRAPH]",
		GroupID: groupTry,
		Short:   "Throw random faults at a region, and check every table after each burst",
		Long: `Chaos overlaps failures, repairs, flaps, crashes and graph versions, and after
each burst checks the tables against a naive computation. Without GRAPH it makes
a new small random graph every 25 bursts.

At the first violation it shrinks the run, writes a scenario that repeats it,
and exits with status 1.`,
		Example: `  dtia chaos region.txt --seed 7 --bursts 10000
  dtia chaos --rule paper`,
		Args: cobra.MaximumNArgs(1),
	}
	load, seed, rule, sample, asJSON := cli.GraphFlags(cmd), runSeedFlag(cmd), ruleFlag(cmd), exactSampleFlag(cmd), cli.JSONFlag(cmd)
	bursts := cmd.Flags().Int("bursts", 1000, "the number of bursts, each of 1 to 6 events")
	shrink := cmd.Flags().Duration("shrink-time", 2*time.Minute, "how long to look for a shorter scenario")
	out := cmd.Flags().StringP("output", "o", "", "the `file` for a violation's scenario (default chaos-SEED.scenario)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *bursts < 1 {
			return errors.New("--bursts must be at least 1")
		}
		if *out == "-" {
			return errors.New("--output needs a file name, as graphs are written beside it")
		}
		err := outfile.Check(*out, args...)
		c := chaos.Config{
			Start: chaos.Simulated(*rule), DetectTime: sim.DetectTime, Workers: runtime.GOMAXPROCS(0),
			Seed: *seed, Bursts: *bursts, Sample: int(*sample), ShrinkTime: *shrink,
		}
		repeat := "dtia sim --rule " + rule.String()
		if err == nil && len(args) > 0 {
			c.Graph, err = load(args[0])
		}
		if err != nil {
			return err
		}
		if *sample > 0 {
			repeat += fmt.Sprint(" --sample ", *sample)
		}
		meter := progress.New(cmd.ErrOrStderr(), *bursts, "bursts")
		c.OnBurst, c.OnViolation = meter.Step, func() {
			meter.Close()
			cmd.PrintErrln("Found a violation; shrinking it.")
		}
		result, err := chaos.Run(cmd.Context(), c)
		if meter.Close(); err != nil {
			return err
		}
		if result.Violation == nil {
			return writeResult(cmd.OutOrStdout(), *asJSON, result)
		}
		if *out == "" {
			*out = chaos.FreeName(*seed)
		}
		if err = errors.Join(result.Violation.Save(*out, repeat), writeResult(cmd.OutOrStdout(), *asJSON, result)); err != nil {
			return cli.No(err)
		}
		return cli.ErrNo
	}
	return cmd
}
