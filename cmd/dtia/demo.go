package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/demo"
)

func init() { register("", demoCommand) }

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "demo",
		GroupID: groupTry,
		Short:   "Watch a dozen real nodes take failures and a new graph",
		Long:    "Run a short tour on real nodes in this process. It needs no root, network or files, and ends by itself.",
		Example: "  dtia demo\n  dtia demo --graph > demo.txt",
		Args:    cobra.NoArgs,
	}
	graph := cmd.Flags().Bool("graph", false, "print the demo's graph, and run nothing")
	asJSON := cli.JSONFlag(cmd)
	cmd.MarkFlagsMutuallyExclusive("graph", "json")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		switch {
		case *graph:
			_, err := io.WriteString(cmd.OutOrStdout(), demo.GraphText)
			return err
		case !*asJSON:
			_, err := demo.Run(cmd.Context(), cmd.OutOrStdout())
			return err
		}
		acts, err := demo.Run(cmd.Context(), io.Discard)
		if err != nil {
			return err
		}
		return cli.WriteJSON(cmd.OutOrStdout(), map[string][]demo.Act{"steps": acts})
	}
	return cmd
}
