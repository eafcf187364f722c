package main

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/graph/graphreport"
	"github.com/dtia-routing/dtia/internal/graph/reach"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("graph", graphDiffCommand) }

func graphDiffCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Show what changes from one graph to another",
		Long: `Diff lists the ASes and links that come and go, the links whose relationship
changes, and changes to tier 1, endpoints and settings. The order of lines and
the format of the two files do not matter.

It then counts the pairs of ASes that lose or gain a valid path, and lists the
ASes that lose most. That takes a few seconds for the whole Internet.`,
		Example: "  dtia graph diff 20141201.as-rel.txt 20150101.as-rel.txt",
		Args:    cobra.ExactArgs(2),
	}
	load, asJSON := cli.GraphFlags(cmd), cli.JSONFlag(cmd)
	limit := cmd.Flags().Int("limit", 10, "list up to `N` changes of each kind, or all for 0")
	exitCode := cmd.Flags().
		Bool("exit-code", false, "exit with status 1 if the graphs differ in more than name and version")
	linksOnly := cmd.Flags().Bool("no-reachability", false, "do not count the pairs that lose or gain a path")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if args[0] == "-" && args[1] == "-" {
			return errors.New("only one of the two graphs can come from standard input")
		}
		old, err := load(args[0])
		if err != nil {
			return err
		}
		next, err := load(args[1])
		if err != nil {
			return err
		}
		diff := graphreport.NewDiff(old, next)
		if !*linksOnly {
			if diff.Reachability, err = compareReach(cmd, old, next); err != nil {
				return err
			}
		}
		if err := cli.WriteResult(cmd, diff, *asJSON, func(w io.Writer) { diff.Print(w, *limit) }); err != nil ||
			diff.Same || !*exitCode {
			return err
		}
		return cli.ErrNo
	}
	return cmd
}

// compareReach returns nil, with a warning, if a provider cycle leaves the valid paths of a graph undefined.
func compareReach(cmd *cobra.Command, old, next *region.Graph) (*graphreport.Reachability, error) {
	meter := cli.NewMeter(cmd.ErrOrStderr(), reach.Passes(old, next), "passes")
	change, err := reach.Compare(cmd.Context(), old, next, meter.Step)
	meter.Close()
	if _, cyclic := errors.AsType[*region.CycleError](err); cyclic {
		cli.WarnAll(cmd, []string{"reachability is not compared: " + err.Error()})
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return graphreport.NewReachability(change), nil
}
