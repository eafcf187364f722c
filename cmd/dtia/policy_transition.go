package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/policystudy"
)

func init() { register("policy", policyTransitionCommand) }

func policyTransitionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "transition OLD NEW",
		Short: "Say which side of each changed relationship must reconfigure first",
		Long: `Transition lists the links whose relationship differs between two graphs. The
side that stops giving transit goes first, and the side that starts goes last.
The exit status is 1 if either graph has a cycle.`,
		Example: "  dtia policy transition december.txt january.txt",
		Args:    cobra.ExactArgs(2),
	}
	load, asJSON := cli.GraphFlags(cmd), cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		old, err := load(args[0])
		if err != nil {
			return err
		}
		next, err := load(args[1])
		if err != nil {
			return err
		}
		transition := policystudy.NewTransition(old, next)
		return writePolicyAnswer(cmd, transition, *asJSON, transition.Safe)
	}
	return cmd
}
