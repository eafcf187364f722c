package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/policystudy"
	"github.com/dtia-routing/dtia/pathset/policy"
)

func init() { register("", inferCommand) }

func inferCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "infer GRAPH (--to AS | --all)",
		GroupID: groupGraphs,
		Short:   "Infer the routes that BGP would select",
		Long: `Infer the route that each AS selects when all follow one policy, with every tie.

  no-valley   the shortest valley-free route that a neighbour announces
  pc          customer routes first
  pcpop       customer routes, then peer routes, then provider routes
  global      the shortest valley-free path, whatever the ASes on it select
  K-step      pcpop, with transit over up to K lateral links in a row
  any-step    the same without a limit

The first four treat lateral links (p2patt, p2pbkup) as plain peerings.

TSV has no header. Its columns are AS, class, hops and first hops; with several
destinations the destination comes first. JSON has one line per destination.
The exit status is 1 if an AS of --from has no route to one of --to.`,
		Example: `  dtia infer world.txt --to 3356 --policy pcpop --format tsv
  dtia infer world.txt --to 1930 --from 3333 --fail 3333-1103 --inflation
  dtia infer world.txt --all --summary --format tsv -o summary.tsv`,
		Args: cobra.ExactArgs(1),
	}
	load, output, asJSON := cli.GraphFlags(cmd), cli.OutputFlag(cmd), cli.JSONFlag(cmd)
	to := cli.ASListFlag(cmd, "to", "the destination (repeatable)")
	cmd.Flags().Bool("all", false, "stream every destination")
	from := cli.ASListFlag(cmd, "from", "show only this source, with its paths (repeatable)")
	failed := cli.LinksFlag(cmd, "fail", "treat this link as down (repeatable)")
	name := cmd.Flags().String("policy", "pcpop", "no-valley, pc, pcpop, global, any-step, or 1-step, 2-step and so on")
	format := cmd.Flags().String("format", "text", "text, tsv or json")
	summary := cmd.Flags().Bool("summary", false, "print a row of counts for each destination, in place of its routes")
	inflation := cmd.Flags().Bool("inflation", false, "compare each route with the shortest valid path")
	paths := cmd.Flags().Uint16("paths", 5, "with --from, the number of tied paths to list")
	cmd.MarkFlagsOneRequired("to", "all")
	cmd.MarkFlagsMutuallyExclusive("to", "all")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		job := policystudy.Job{
			To: *to, From: *from, Failed: *failed, Summary: *summary, Inflation: *inflation, Paths: int(*paths),
		}
		job.Format = policystudy.Format(strings.ToLower(*format))
		if !slices.Contains([]policystudy.Format{policystudy.Text, policystudy.TSV, policystudy.JSON}, job.Format) {
			return fmt.Errorf("unknown format %.40q: use text, tsv or json", *format)
		}
		if *asJSON {
			if cmd.Flags().Changed("format") && job.Format != policystudy.JSON {
				return errors.New("give --json or --format, not both")
			}
			job.Format = policystudy.JSON
		}
		if job.Policy, err = policy.Parse(*name); err != nil {
			return err
		}
		if err := output.Check(args[0]); err != nil {
			return err
		}
		if job.Graph, err = load(args[0]); err != nil {
			return err
		}
		cli.WarnAll(cmd, job.Notes())
		var total policystudy.Tally
		meter := cli.NewMeter(cmd.ErrOrStderr(), job.Destinations(), "destinations")
		err = output.Write(func(w io.Writer) (err error) {
			total, err = job.Run(cmd.Context(), w, meter.Step)
			return err
		})
		meter.Close()
		if err == nil && total.Err() != nil {
			return cli.No(total.Err())
		}
		if err == nil && len(*from) > 0 && len(*to) > 0 && total.Unreachable > 0 {
			return cli.ErrNo
		}
		return err
	}
	return cmd
}
