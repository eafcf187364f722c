package main

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/graph/reshape"
	"github.com/dtia-routing/dtia/internal/lab/study"
)

func init() { register("sim", simSweepCommand) }

// maxMRAI is far above the 30 s that RFC 4271 suggests.
const maxMRAI = time.Hour

func simSweepCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sweep GRAPH",
		Short: "Fail each link or AS in turn, and measure what it costs DTIA or BGP",
		Long: `Sweep simulates single failures, each on a region at rest, on all cores. For
each it counts control packets, ASes disturbed, pairs of ASes disconnected, ASes
left wrong and the time to settle. It fails every link unless told otherwise.

With members, only pairs with a member at an end count, and only the failures
that can matter to one are tried. For a single failure it lists who is cut off.

Rows reach the CSV as they come, and the same command goes on after an interruption.`,
		Example: `  dtia sim sweep region.txt --csv sweep.csv --svg sweep.svg
  dtia sim sweep region.txt --sample 1000 --rule exact,bgp --svg against-bgp.svg
  dtia sim sweep world.txt --country PT --registry-file as2org.txt --with-crashes --pairs-only --ranked-svg pt.svg
  dtia sim sweep region.txt --fail 174-3356 --crash 3356 --json`,
		Args: cobra.ExactArgs(1),
	}
	load, names, request := cli.GraphFlags(cmd), cli.NamesFlag(cmd), sweepRequestFlags(cmd)
	output, split, flags := newSweepOutput(cmd), newBatchFlags(cmd), cmd.Flags()
	var selection reshape.Selection
	flags.StringSliceVar(&selection.Registries, "registry", nil, "the members are the ASes of these `registries`")
	flags.StringSliceVar(&selection.Countries, "country", nil,
		"the members are the ASes of these `countries`, as NL,BE")
	flags.StringArrayVar(&selection.RegistryFiles, "registry-file", nil,
		"look them up in this delegation or as2org `file`, which may also name ASes (repeatable)")
	flags.StringArrayVar(&selection.ListFiles, "members", nil, "the members are listed in this `file` (repeatable)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		r, err := request()
		if err != nil {
			return err
		}
		inputs := slices.Concat(args, selection.RegistryFiles, selection.ListFiles)
		inputs = append(inputs, cmd.Flag("names").Value.String())
		_, err = r.Rules.Figure(output.rank)
		if err = errors.Join(err, output.check(split.journal, inputs...)); err != nil {
			return err
		}
		g, err := load(args[0])
		if err != nil {
			return err
		}
		members, table, err := selection.Read(g)
		if err != nil {
			return err
		}
		if len(members) == 0 && len(table.Names) == 0 && len(selection.RegistryFiles) > 0 {
			return errors.New("--registry-file needs --registry or --country, to say which of its ASes are members")
		}
		named, err := names()
		if err != nil {
			return err
		}
		r.Members, r.Names = members, table.Names.Only(g.ASNs()...)
		maps.Copy(r.Names, named.Only(g.ASNs()...))
		cli.WarnAll(cmd, table.Warnings)
		sweep, err := study.Plan(cmd.Context(), g, filepath.Base(args[0]), r, func(n int, things string) study.Meter {
			return cli.NewMeter(cmd.ErrOrStderr(), n, things)
		})
		if err != nil {
			return err
		}
		cli.WarnAll(cmd, sweep.Warnings())
		return runSweep(sweep, split, output)
	}
	return cmd
}

// sweepRequestFlags adds the flags that choose the failures and the rules.
func sweepRequestFlags(cmd *cobra.Command) func() (study.Request, error) {
	rules, flags, seed := study.Rules{study.Exact}, cmd.Flags(), runSeedFlag(cmd)
	flags.Var(&rules, "rule", "flood as the nodes do, or as the paper has it, or run BGP; join several by commas")
	pairsOnly := flags.Bool("pairs-only", false, "simulate nothing, and only count the pairs disconnected")
	mrai := flags.Duration("mrai", 0, "BGP's least time between announcements of a prefix to a neighbour")
	destinations := flags.Uint32("destinations", 0, fmt.Sprintf(
		"simulate BGP for only `N` prefixes below each failure and N others (default: all, or %d above %d ASes)",
		study.DefaultDestinations, study.LargestUnsampled))
	onlyASes := flags.Bool("crash-each", false, "crash each AS, in place of failing each link")
	alsoASes := flags.Bool("with-crashes", false, "crash each AS, as well as failing each link")
	worst := flags.Uint("worst", 0, "try only the `N` failures that disconnect the most pairs")
	sample := flags.Uint("sample", 0, "try only this many failures, picked by the seed")
	links := cli.LinksFlag(cmd, "fail", "try only this link (repeatable)")
	crashes := cli.ASListFlag(cmd, "crash", "try only the crash of this AS (repeatable)")
	cmd.MarkFlagsMutuallyExclusive("crash-each", "with-crashes", "fail")
	cmd.MarkFlagsMutuallyExclusive("crash-each", "with-crashes", "crash")
	cmd.MarkFlagsMutuallyExclusive("pairs-only", "rule")
	return func() (r study.Request, err error) {
		if *pairsOnly {
			rules = study.Rules{study.None}
		}
		switch {
		case (*mrai != 0 || *destinations != 0) && !slices.Contains(rules, study.BGP):
			err = errors.New("--mrai and --destinations need --rule bgp")
		case *mrai < 0 || *mrai > maxMRAI:
			err = fmt.Errorf("--mrai must be from 0 to %v", maxMRAI)
		case *destinations == 1:
			err = errors.New("--destinations must be at least 2, or the error cannot be estimated")
		}
		return study.Request{
			Links: *links, Crashes: *crashes, EachLink: !*onlyASes, EachAS: *onlyASes || *alsoASes,
			Worst: int(*worst), Sample: int(*sample), Seed: *seed,
			Rules: rules, MRAI: *mrai, Destinations: int(*destinations), Build: buildID(),
		}, err
	}
}

func runSweep(sweep *study.Sweep, split *batchFlags, output *sweepOutput) error {
	if _, err := output.figure(sweep.Description); err != nil {
		return err
	}
	header, err := sweep.Header(split.shard)
	if err != nil {
		return err
	}
	journal, err := openJournal[study.Row](split, header, output.firstFile())
	if err != nil {
		return err
	}
	var result *study.Result
	err = output.stream(sweep.Description, func(table *study.Table) (err error) {
		result, err = sweep.Run(split.cmd.Context(), split.shard, journal, table)
		return err
	})
	if err = split.explain(errors.Join(err, journal.Close())); err != nil {
		return err
	}
	if err = output.write(result); err != nil {
		return err
	}
	return split.finish()
}
