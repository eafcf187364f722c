package main

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/batch"
	"github.com/dtia-routing/dtia/internal/lab/chaos"
	"github.com/dtia-routing/dtia/internal/text/outfile"
)

func init() {
	register("", chaosCommand)
	register("chaos", chaosMergeCommand)
}

func chaosCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "chaos [GRAPH]",
		GroupID: groupTry,
		Short:   "Throw random faults at a region, and check every table after each burst",
		Long: `Chaos overlaps failures, repairs, flaps, crashes and graph versions, and after
each burst checks the tables against a naive computation. Without GRAPH it makes
a new small random graph every 25 bursts. With --traffic IP packets are in flight
all the while, and each must arrive once, by a valid path, if one has worked.

At the first violation it shrinks the run, writes a scenario that repeats it,
and exits with status 1.`,
		Example: `  dtia chaos region.txt --seed 7 --bursts 10000
  dtia chaos --live --bursts 200 --parallel 4
  dtia chaos --traffic --split 3
  dtia chaos --rule paper
  dtia chaos region.txt --bursts 1000000 --shard 3/16`,
		Args: cobra.MaximumNArgs(1),
	}
	setup := newRegionSetup(cmd)
	seed := runSeedFlag(cmd)
	rule := ruleFlag(cmd)
	sample := exactSampleFlag(cmd)
	asJSON := cli.JSONFlag(cmd)
	bursts := cmd.Flags().Int("bursts", 1000, "the number of bursts, each of 1 to 6 events")
	live := cmd.Flags().Bool("live", false, "run real nodes over QUIC, in place of the simulator")
	traffic := cmd.Flags().Bool("traffic", false, "keep IP packets in flight, and check what becomes of each")
	split := cmd.Flags().Uint8("split", 1, "split each graph at random into this many regions")
	parallel := cmd.Flags().
		Uint8("parallel", 0, "how many copies of the network run at once (default: one on each core, or 1 with --live)")
	cmd.MarkFlagsMutuallyExclusive("live", "rule")
	shrink := cmd.Flags().Duration("shrink-time", 2*time.Minute, "how long to look for a shorter scenario")
	out, part := scenarioOutputFlag(cmd), newBatchFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		err := checkScenarioOutput(*out, args)
		c := chaos.Config{
			Seed: *seed, Bursts: *bursts, Workers: int(*parallel), Sample: int(*sample), ShrinkTime: *shrink,
			Traffic: *traffic, Regions: int(*split),
		}
		options := lab.Options{Hello: *setup.hello}
		switch {
		case err != nil:
		case *bursts < 1:
			err = errors.New("--bursts must be at least 1")
		case *out != "" && *out == part.journal:
			err = errors.New("--output and --journal each need a file of their own")
		case options.Hello != 0 && !*live:
			err = errors.New("--hello needs --live")
		case len(args) > 0:
			c.Graph, options, err = setup.read(args[0])
		case len(*setup.active) > 0:
			err = errors.New("--active needs a GRAPH")
		default:
			options.Logger, err = setup.logger()
		}
		var repeat string
		if !*live {
			repeat = c.OnSimulator(*rule)
		} else if err == nil {
			repeat, err = c.OnLiveNodes(options)
		}
		if err != nil {
			return err
		}
		if *sample > 0 {
			repeat += fmt.Sprint(" --sample ", *sample)
		}
		c.Shard = part.shard
		header, err := c.Header(repeat, buildID())
		if err != nil {
			return err
		}
		if c.Journal, err = openJournal[chaos.Record](part, header, ""); err != nil {
			return err
		}
		meter := cli.NewMeter(cmd.ErrOrStderr(), c.BurstsLeft(), "bursts")
		c.OnBurst, c.OnViolation = meter.Step, func() {
			meter.Close()
			cmd.PrintErrln("Found a violation; shrinking it.")
		}
		result, err := chaos.Run(cmd.Context(), c)
		meter.Close()
		if err = part.explain(errors.Join(err, c.Journal.Close())); err != nil {
			return err
		}
		return showChaos(cmd, result, *asJSON, cmp.Or(*out, chaos.FreeName(*seed, c.Shard)), repeat)
	}
	return cmd
}

func chaosMergeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "merge JOURNAL...",
		Short: "Join the shards of a chaos run",
		Long: `Merge reads the journals that 'dtia chaos --shard I/N' has written, and gives the
verdict, the scenario and the exit status of the whole run.`,
		Example: "  dtia chaos merge chaos-*-of-16.journal",
		Args:    cobra.MinimumNArgs(1),
	}
	out, asJSON := scenarioOutputFlag(cmd), cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkScenarioOutput(*out, args); err != nil {
			return err
		}
		result, d, err := chaos.Merge(args)
		if err != nil {
			return err
		}
		return showChaos(cmd, result, *asJSON, cmp.Or(*out, chaos.FreeName(d.Seed, batch.Shard{})), d.Command)
	}
	return cmd
}

func scenarioOutputFlag(cmd *cobra.Command) *string {
	return cmd.Flags().StringP("output", "o", "", "the `file` for a violation's scenario (default chaos-SEED.scenario)")
}

func checkScenarioOutput(path string, inputs []string) error {
	if path == "-" {
		return errors.New("--output needs a file name, as graphs are written beside it")
	}
	return outfile.Check(path, inputs...)
}

// showChaos prints a result, and saves its violation, if any, at path.
func showChaos(cmd *cobra.Command, result *chaos.Result, asJSON bool, path, repeat string) error {
	if result.Violation == nil {
		return cli.WriteResult(cmd, result, asJSON, result.Print)
	}
	err := errors.Join(result.Violation.Save(path, repeat), cli.WriteResult(cmd, result, asJSON, result.Print))
	if err != nil {
		return cli.No(err)
	}
	return cli.ErrNo
}
