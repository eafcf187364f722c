package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/policystudy"
)

func init() { register("policy", policyCountCommand) }

func policyCountCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "count GRAPH",
		Short: "Count the configurations that each kind of policy leaves an AS",
		Long: `Count gives the number of ways in which an AS can rank and announce routes, if it
treats all its customers alike, and likewise its peers and its providers.`,
		Example: `  dtia policy count examples/policies/campus.txt --as 64502
  dtia policy count world.txt`,
		Args: cobra.ExactArgs(1),
	}
	load, asJSON := cli.GraphFlags(cmd), cli.JSONFlag(cmd)
	of := cli.ASListFlag(cmd, "as", "count for this AS, in place of the mean over all (repeatable)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		g, err := load(args[0])
		if err != nil {
			return err
		}
		count, err := policystudy.NewCount(g, *of)
		if err != nil {
			return err
		}
		return cli.WriteResult(cmd, count, *asJSON, count.Print)
	}
	return cmd
}
