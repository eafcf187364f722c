package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
)

func init() { register("", pathsCommand) }

func pathsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "paths GRAPH --from AS",
		GroupID: groupGraphs,
		Short:   "Compute an AS's first hops and valid paths",
		Long: `Compute FH(X), the first hops from one AS to every other. With --to, show the
best route by each first hop and the shortest paths, or why there is none; the
exit status is then 1 if the destination is unreachable.`,
		Example: `  dtia paths region.txt --from 3333
  dtia paths region.txt --from 3333 --to 1930 --fail 3333-1103`,
		Args: cobra.ExactArgs(1),
	}
	load := cli.GraphFlags(cmd)
	from := cli.ASFlag(cmd, "from", "the AS whose table to compute")
	to := cli.ASFlag(cmd, "to", "show the routes to this AS")
	failed := cli.LinksFlag(cmd, "fail", "treat this link as down (repeatable)")
	query := queryFlags(cmd)
	limit := limitFlag(cmd)
	paths := cmd.Flags().Uint("paths", 5, "with --to, the number of shortest paths to list")
	asJSON := cli.JSONFlag(cmd)
	cli.Require(cmd, "from")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		q, err := query()
		if err != nil {
			return err
		}
		g, err := load(args[0])
		if err != nil {
			return err
		}
		study, err := printout.NewStudy(g, printout.Question{
			From: *from, To: *to, Failed: *failed, Query: q, Paths: int(*paths),
		})
		if err != nil {
			return err
		}
		if *asJSON {
			err = textfmt.WriteJSON(cmd.OutOrStdout(), study)
		} else {
			err = study.Print(cmd.OutOrStdout(), int(*limit))
		}
		if err == nil && study.Unreachable() {
			return cli.ErrNo
		}
		return err
	}
	return cmd
}
