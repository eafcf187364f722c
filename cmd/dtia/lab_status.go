package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

func init() { register("lab", labStatusCommand) }

func labStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "status", Short: "List the nodes of the running lab, and its failed border links",
		Example: "  dtia lab status", Args: cobra.NoArgs,
	}
	target, asJSON := labFlags(cmd), cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		res, err := target().Lab().Nodes(cmd.Context(), &adminpb.NodesRequest{})
		return show(cmd, *asJSON, res, err, printout.Lab)
	}
	return cmd
}
