package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

func init() { register("", neighborsCommand) }

func neighborsCommand() *cobra.Command {
	return showCommand(&cobra.Command{
		Use:     "neighbors",
		Aliases: []string{"neighbours"},
		Short:   "List a node's links and sessions",
		Example: "  dtia neighbors --as 3333",
	}, func(ctx context.Context, t adminnet.Target) (*adminpb.NeighborsResponse, error) {
		return t.Node().Neighbors(ctx, &adminpb.NeighborsRequest{})
	}, func(w io.Writer, res *adminpb.NeighborsResponse) error {
		return printout.Neighbors(w, res.GetNeighbors())
	})
}
