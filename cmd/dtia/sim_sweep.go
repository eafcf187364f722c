package main

import (
	"errors"
	"io"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/lab/sim"
	"github.com/dtia-routing/dtia/internal/text/outfile"
)

func init() { register("sim", simSweepCommand) }

func simSweepCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sweep GRAPH",
		Short: "Fail each link or AS in turn, and measure what it costs",
		Long: `Sweep simulates single failures, each on a region at rest, on all cores. For
each it counts control packets, ASes disturbed, pairs of ASes disconnected, ASes
left wrong and the time to settle. It fails every link unless told otherwise.`,
		Example: `  dtia sim sweep region.txt --csv sweep.csv --svg sweep.svg
  dtia sim sweep region.txt --sample 2000 --rule paper
  dtia sim sweep region.txt --fail 174-3356 --crash 3356 --json`,
		Args: cobra.ExactArgs(1),
	}
	load, seed, rule, asJSON := cli.GraphFlags(cmd), runSeedFlag(cmd), ruleFlag(cmd), cli.JSONFlag(cmd)
	ases := cmd.Flags().Bool("crash-each", false, "crash each AS, in place of failing each link")
	sample := cmd.Flags().Uint("sample", 0, "try only this many failures, picked by the seed")
	links := cli.LinksFlag(cmd, "fail", "try only this link (repeatable)")
	crashes := cli.ASListFlag(cmd, "crash", "try only the crash of this AS (repeatable)")
	csvFile := cmd.Flags().String("csv", "", "write a row for each failure to this `file`, or - for standard output")
	svgFile := cmd.Flags().String("svg", "", "plot the distributions in this `file`, or - for standard output")
	cmd.MarkFlagsMutuallyExclusive("crash-each", "fail")
	cmd.MarkFlagsMutuallyExclusive("crash-each", "crash")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		piped := slices.Contains([]string{*csvFile, *svgFile}, "-")
		if piped && *asJSON || *csvFile != "" && *csvFile == *svgFile {
			return errors.New("--json, --csv and --svg each need an output of their own")
		}
		if err := errors.Join(outfile.Check(*csvFile, args[0]), outfile.Check(*svgFile, args[0])); err != nil {
			return err
		}
		g, err := load(args[0])
		if err != nil {
			return err
		}
		failures := sim.Sample(sim.Choose(g, *ases, *links, *crashes), int(*sample), *seed)
		meter := cli.NewMeter(cmd.ErrOrStderr(), len(failures), "failures")
		options := sim.Options{Seed: *seed, Rule: *rule}
		outcomes, err := sim.Sweep(cmd.Context(), g, failures, options, meter.Step)
		meter.Close()
		if err != nil {
			return err
		}
		report, out := sim.NewReport(outcomes, options), cmd.OutOrStdout()
		if !piped {
			err = cli.WriteResult(cmd, report, *asJSON, report.Print)
		}
		plot := func(w io.Writer) error { return report.WriteSVG(w, "Single failures in "+filepath.Base(args[0])) }
		return errors.Join(err, outfile.Write(*csvFile, out, report.WriteCSV), outfile.Write(*svgFile, out, plot))
	}
	return cmd
}
