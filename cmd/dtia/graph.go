package main

import "github.com/spf13/cobra"

func init() { register("", graphCommand) }

func graphCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "graph",
		GroupID: groupGraphs,
		Short:   "Check, shape and publish region graphs",
		Example: "  dtia graph check region.txt",
	}
}
