package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/publisher"
)

func init() { register("graph", graphHistoryCommand) }

func graphHistoryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "history",
		Short:   "List the versions that a distributor stores",
		Example: "  dtia graph history --distributor 192.0.2.1:4180",
		Args:    cobra.NoArgs,
	}
	withPublisher, asJSON := publisherFlags(cmd), cli.JSONFlag(cmd)
	kind := cmd.Flags().String("kind", string(graphsync.Graph),
		"the `kind` of document: graph, prefixes, directory or revocations")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return withPublisher(func(ctx context.Context, p *publisher.Publisher) error {
			history, err := p.History(ctx, graphsync.Kind(*kind))
			if err != nil {
				return err
			}
			return cli.WriteResult(cmd, history, *asJSON, history.Print)
		})
	}
	return cmd
}
