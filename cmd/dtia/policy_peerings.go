package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/policystudy"
)

func init() { register("policy", policyPeeringsCommand) }

func policyPeeringsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "peerings GRAPH",
		Short: "List which peerings can safely become mutual transit, and which are in-loop",
		Long: `Peerings judges each plain peering alone: two safe ones may close a cycle
together. A peering is in-loop if it lies on a cycle of peerings and provider
links. The exit status is 1 if the graph has a cycle with steps already.`,
		Example: `  dtia policy peerings world.txt --as 3333
  dtia policy peerings world.txt --policy 1-step --json`,
		Args: cobra.ExactArgs(1),
	}
	load, asJSON := cli.GraphFlags(cmd), cli.JSONFlag(cmd)
	name := cmd.Flags().String("policy", "any-step", "any-step, or 1-step, 2-step and so on")
	of := cli.ASListFlag(cmd, "as", "list only this AS's peerings (repeatable)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		g, err := load(args[0])
		if err != nil {
			return err
		}
		peerings, err := policystudy.NewPeerings(g, *name, *of)
		if err != nil {
			return err
		}
		return writePolicyAnswer(cmd, peerings, *asJSON, peerings.Safe)
	}
	return cmd
}
