package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

func init() {
	register("", func() *cobra.Command {
		return drainCommand("drain", "Take a whole node out of service for maintenance",
			"The node is out of service.", true)
	})
	register("", func() *cobra.Command {
		return drainCommand("undrain", "Put a drained node back in service", "The node is back in service.", false)
	})
}

func drainCommand(name, short, done string, drained bool) *cobra.Command {
	cmd := &cobra.Command{
		Use: name, GroupID: groupInspect, Short: short, Example: "  dtia " + name + " --as 3333", Args: cobra.NoArgs,
	}
	return changeCommand(cmd, done, drain(drained))
}

func drain(drained bool) change {
	return func(cmd *cobra.Command, t adminnet.Target, n directory.Presence) (*adminpb.RunResponse, error) {
		return t.Drain(cmd.Context(), n.AS, drained, func(warning string) { cli.WarnAll(cmd, []string{warning}) })
	}
}
