package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/document/publisher"
)

func init() { register("graph", graphRolloutCommand) }

func graphRolloutCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rollout",
		Short: "Show which nodes hold which version",
		Long: `Ask the distributors, and the replicas that they know, what their nodes hold. The
exit status is 1 unless every AS with an endpoint holds the latest version and
no conflict is open: two documents that were published under one number.`,
		Example: "  dtia graph rollout --distributor 192.0.2.1:4180 --wait 1m",
		Args:    cobra.NoArgs,
	}
	withPublisher, asJSON := publisherFlags(cmd), cli.JSONFlag(cmd)
	wait := cmd.Flags().Duration("wait", 0, "wait up to this long for every node to hold the latest version")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return withPublisher(func(ctx context.Context, p *publisher.Publisher) error {
			r, err := p.Rollout(ctx, *wait)
			if err != nil {
				return err
			}
			cli.WarnAll(cmd, r.Warnings)
			if err := cli.WriteResult(cmd, r, *asJSON, r.Print); err != nil || r.Complete {
				return err
			}
			return cli.ErrNo
		})
	}
	return cmd
}
