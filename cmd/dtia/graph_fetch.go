package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/internal/graph/graphreport"
)

func init() { register("graph", graphFetchCommand) }

func graphFetchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fetch",
		Short: "Download and verify a published graph",
		Example: `  dtia graph fetch --distributor 192.0.2.1:4180 > region.txt
  dtia graph fetch --distributor 192.0.2.1:4180 --sequence 7 --signed -o region.signed
  dtia graph fetch --distributor 192.0.2.1:4180 --hash 1a2b3c4d`,
		Args: cobra.NoArgs,
	}
	withPublisher, output, asJSON := publisherFlags(cmd), cli.OutputFlag(cmd), cli.JSONFlag(cmd)
	sequence := cmd.Flags().Uint64("sequence", 0, "the version's `number` (default: the latest)")
	hash := hashFlag(cmd)
	signed := cmd.Flags().Bool("signed", false, "write the signed bytes, and not text")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return withPublisher(func(ctx context.Context, p *publisher.Publisher) error {
			doc, warnings, err := p.FetchGraph(ctx, *sequence, *hash)
			if err != nil {
				return err
			}
			cli.WarnAll(cmd, warnings)
			r := publisher.Fetched{
				Region: doc.Region, Sequence: doc.Version.Sequence, Size: graphreport.SizeOf(doc.Graph.Graph()),
			}
			if !*signed {
				return output.WriteGraph(doc.Graph.Graph(), r, *asJSON)
			}
			if err := writeSigned(output, doc.Bytes); err != nil {
				return err
			}
			return cli.WriteResult(cmd, r, *asJSON, r.Print)
		})
	}
	return cmd
}
