package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/graph/graphreport"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("graph", graphCheckCommand) }

func graphCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check GRAPH",
		Short: "Count a graph and find what is wrong with it",
		Long: `Check reads a graph as text or in signed form, plain or compressed, or from
standard input for "-".

Faults end it with exit status 1: provider cycles, two relationships for one
link, and links from an AS to itself. It also notes duplicate lines and ASes
with no way up to tier 1, which do not keep a graph from being published.`,
		Example: "  dtia graph check 20260401.as-rel2.txt.bz2\n  dtia graph check region.txt --json",
		Args:    cobra.ExactArgs(1),
	}
	load, asJSON := cli.GraphFlagsWith(cmd), cli.JSONFlag(cmd)
	limit := cmd.Flags().Int("limit", 10, "list up to `N` findings of each kind, or all for 0")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		check, err := graphreport.NewCheck(func(o region.ReadOption) (*region.Graph, error) { return load(args[0], o) })
		if err != nil {
			return err
		}
		if err := cli.WriteResult(cmd, check, *asJSON, func(w io.Writer) { check.Print(w, *limit) }); err != nil ||
			check.OK {
			return err
		}
		return cli.ErrNo
	}
	return cmd
}
