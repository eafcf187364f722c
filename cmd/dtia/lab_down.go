package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

func init() { register("lab", labDownCommand) }

func labDownCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "down", Short: "Stop the running lab", Example: "  dtia lab down", Args: cobra.NoArgs}
	target := labFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		_, err := target().Lab().Stop(cmd.Context(), &adminpb.StopRequest{})
		return adminnet.Plain(err)
	}
	return cmd
}
