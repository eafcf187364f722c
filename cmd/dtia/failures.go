package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

func init() { register("", failuresCommand) }

func failuresCommand() *cobra.Command {
	return showCommand(&cobra.Command{
		Use:     "failures",
		Short:   "List the failed links that a node knows of, and who told it",
		Example: "  dtia failures --as 3333",
	}, func(ctx context.Context, t adminnet.Target) (*adminpb.FailuresResponse, error) {
		return t.Node().Failures(ctx, &adminpb.FailuresRequest{})
	}, func(w io.Writer, res *adminpb.FailuresResponse) error {
		return printout.Failures(w, res.GetFailures())
	})
}
