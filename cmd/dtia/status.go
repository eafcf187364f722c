package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

func init() { register("", statusCommand) }

func statusCommand() *cobra.Command {
	return showCommand(&cobra.Command{
		Use:     "status",
		Short:   "Show a node's graph, links and reach",
		Example: "  dtia status --as 3333\n  dtia status --config node.toml --json",
	}, func(ctx context.Context, t adminnet.Target) (*adminpb.StatusResponse, error) {
		return t.Node().Status(ctx, &adminpb.StatusRequest{})
	}, printout.Status)
}
