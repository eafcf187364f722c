package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/graph/graphreport"
)

func init() { register("graph", graphStatsCommand) }

func graphStatsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "stats GRAPH",
		Short: "Describe a graph's size and shape",
		Long: `Stats counts ASes, links, stubs, clusters and connected parts, and lists the
ASes with the most neighbours. An AS's cone is itself and every AS that it
reaches through customers alone.`,
		Example: "  dtia graph stats 20260401.as-rel2.txt.bz2 --top 20",
		Args:    cobra.ExactArgs(1),
	}
	load, asJSON := cli.GraphFlags(cmd), cli.JSONFlag(cmd)
	top := cmd.Flags().Int("top", 10, "list the `N` ASes with the most neighbours")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		g, err := load(args[0])
		if err != nil {
			return err
		}
		stats := graphreport.NewStats(g, *top)
		return cli.WriteResult(cmd, stats, *asJSON, stats.Print)
	}
	return cmd
}
