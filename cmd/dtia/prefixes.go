package main

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/internal/ingest/rpki"
	"github.com/dtia-routing/dtia/internal/text/outfile"
)

func init() { register("", prefixesCommand) }

func prefixesCommand() *cobra.Command {
	const example = "  dtia prefixes publish routeviews-rv2.pfx2as.gz routeviews-rv6.pfx2as.gz --distributor " +
		"192.0.2.1:4180"
	cmd := &cobra.Command{
		Use: "prefixes", GroupID: groupGraphs, Short: "Publish the map of IP prefixes to ASes", Example: example,
	}
	publish := &cobra.Command{
		Use:   "publish FILE...",
		Short: "Sign a prefix map as the next version and upload it",
		Long: `Merge CAIDA pfx2as files, lists with rows such as 192.0.2.0/24 64500, MRT dumps
and RPSL route objects, and publish them as the region's prefix map.

--roas leaves out and lists each origin that is invalid by RFC 6811. A prefix
that no ROA covers stays.`,
		Example: example +
			"\n  dtia prefixes publish rib.20260401.0000.bz2 --roas rpki.json --distributor 192.0.2.1:4180",
		Args: cobra.MinimumNArgs(1),
	}
	roas := publish.Flags().String("roas", "", "validate origins by this JSON `file` of rpki-client or Routinator")
	cmd.AddCommand(publishDocumentCommand(publish, graphsync.Prefixes, func(args []string) (draft, error) {
		if *roas == "" {
			m, err := cli.ReadPrefixes(publish, args, nil)
			return draft{Signer: m}, err
		}
		opener, done := cli.Opener(publish, []string{*roas})
		filter, err := rpki.ReadFilter(opener, *roas)
		done()
		if err != nil {
			return draft{}, err
		}
		cli.WarnAll(publish, filter.Warnings(time.Now()))
		m, err := cli.ReadPrefixes(publish, args, filter.Keep)
		return draft{m, []string{*roas}, filter.Report()}, err
	}))
	return cmd
}

// draft is a document that is yet to be signed.
type draft struct {
	publisher.Signer
	// otherInputs are the files that flags name.
	otherInputs []string
	// leftOut is nil unless origins were validated.
	leftOut *rpki.Report
}

// issued is the result of publishing a draft.
type issued struct {
	publisher.Issued
	*rpki.Report
}

func (i issued) Print(w io.Writer) {
	if i.Report != nil {
		i.Report.Print(w)
	}
	i.Issued.Print(w)
}

// publishDocumentCommand makes cmd publish what read returns, or sign it to a file.
func publishDocumentCommand(
	cmd *cobra.Command, kind graphsync.Kind, read func(args []string) (draft, error),
) *cobra.Command {
	withPublisher, asJSON := publisherFlags(cmd), cli.JSONFlag(cmd)
	majorityFlag(cmd)
	sequence, output := offlineFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		doc, err := read(args)
		if err = cmp.Or(err, outfile.Check(output.Path, append(doc.otherInputs, args...)...)); err != nil {
			return err
		}
		return withPublisher(func(ctx context.Context, p *publisher.Publisher) (err error) {
			r := publisher.Issued{Region: p.Region(), Kind: kind, Sequence: *sequence, Published: output.Path == ""}
			var data []byte
			if r.Published {
				r, err = p.PublishNext(ctx, kind, doc.Signer)
			} else if data, err = p.Sign(doc.Signer, *sequence); err == nil {
				err = writeSigned(output, data)
			}
			if err != nil {
				return err
			}
			cli.WarnAll(cmd, r.Warnings)
			result := issued{r, doc.leftOut}
			return cli.WriteResult(cmd, result, *asJSON, result.Print)
		})
	}
	return cmd
}
