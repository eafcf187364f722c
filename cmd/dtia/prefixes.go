package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/internal/text/outfile"
)

func init() { register("", prefixesCommand) }

func prefixesCommand() *cobra.Command {
	const example = "  dtia prefixes publish routeviews-rv2.pfx2as.gz routeviews-rv6.pfx2as.gz --distributor " +
		"192.0.2.1:4180"
	cmd := &cobra.Command{
		Use: "prefixes", GroupID: groupGraphs, Short: "Publish the map of IP prefixes to ASes", Example: example,
	}
	cmd.AddCommand(publishDocumentCommand(&cobra.Command{
		Use:   "publish FILE...",
		Short: "Sign a prefix map as the next version and upload it",
		Long: "Merge CAIDA pfx2as files, or lists with rows such as 192.0.2.0/24 64500, " +
			"and publish them as the region's prefix map.",
		Example: example,
		Args:    cobra.MinimumNArgs(1),
	}, graphsync.Prefixes, func(args []string) (publisher.Signer, error) { return prefixmap.ReadFiles(args...) }))
	return cmd
}

// publishDocumentCommand makes cmd publish what read returns, or sign it to a file.
func publishDocumentCommand(
	cmd *cobra.Command, kind graphsync.Kind, read func(args []string) (publisher.Signer, error),
) *cobra.Command {
	withPublisher, asJSON := publisherFlags(cmd), cli.JSONFlag(cmd)
	majorityFlag(cmd)
	sequence, output := offlineFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		doc, err := read(args)
		if err = cmp.Or(err, outfile.Check(output.Path, args...)); err != nil {
			return err
		}
		return withPublisher(func(ctx context.Context, p *publisher.Publisher) (err error) {
			r := publisher.Issued{Region: p.Region(), Kind: kind, Sequence: *sequence, Published: output.Path == ""}
			var data []byte
			if r.Published {
				r, err = p.PublishNext(ctx, kind, doc)
			} else if data, err = p.Sign(doc, *sequence); err == nil {
				err = writeSigned(output, data)
			}
			if err != nil {
				return err
			}
			cli.WarnAll(cmd, r.Warnings)
			return cli.WriteResult(cmd, r, *asJSON, r.Print)
		})
	}
	return cmd
}
