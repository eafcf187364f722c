package main

import (
	"context"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/document/publisher"
)

func init() { register("graph", graphRollbackCommand) }

func graphRollbackCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "rollback VERSION",
		Short:   "Publish a past version's content under the next number",
		Example: "  dtia graph rollback 7 --distributor 192.0.2.1:4180",
		Args:    cobra.ExactArgs(1),
	}
	withPublisher, release, asJSON := publisherFlags(cmd), releaseFlags(cmd), cli.JSONFlag(cmd)
	hash := hashFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		sequence, err := strconv.ParseUint(args[0], 10, 64)
		if err != nil {
			return fmt.Errorf("%.40q is not a version number; 'dtia graph history' lists them", args[0])
		}
		return withPublisher(func(ctx context.Context, p *publisher.Publisher) error {
			r, err := p.Rollback(ctx, sequence, *hash, release())
			if err != nil {
				return err
			}
			return showRelease(cmd, r, *asJSON)
		})
	}
	return cmd
}
