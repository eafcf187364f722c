package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/document/publisher"
)

func init() { register("graph", graphPublishCommand) }

func graphPublishCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "publish GRAPH",
		Short: "Sign a graph as the next version and upload it",
		Long: `Number a graph one above the latest version, sign it and upload it. It counts as
published once a distributor has it on disk. If neither the graph nor --endpoints
gives any endpoint, the ASes keep those of the latest version.

Name every replica in --distributor. It warns of each that does not answer, since
publishing on both sides of a split gives two graphs one number. With --majority
that cannot happen.

With --sequence and --output it only signs, to a file that a node can start from.`,
		Example: `  dtia graph publish region.txt --endpoints nodes.csv --distributor 192.0.2.1:4180
  dtia graph publish region.txt --distributor 192.0.2.1:4180 --dry-run
  dtia graph publish region.txt --sequence 1 --output region.signed`,
		Args: cobra.ExactArgs(1),
	}
	load := cli.GraphFlags(cmd)
	withPublisher := publisherFlags(cmd)
	release := releaseFlags(cmd)
	asJSON := cli.JSONFlag(cmd)
	endpoints := cmd.Flags().String("endpoints", "", "a `file` with rows of an AS and its node's host:port")
	sequence, output := offlineFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("output", "dry-run")
	cmd.MarkFlagsMutuallyExclusive("output", "base")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := output.Check(args[0], *endpoints); err != nil {
			return err
		}
		g, err := load(args[0])
		if err != nil {
			return err
		}
		options := release()
		if options.Endpoints, err = publisher.ReadEndpoints(*endpoints, g); err != nil {
			return err
		}
		return withPublisher(func(ctx context.Context, p *publisher.Publisher) (err error) {
			var r *publisher.Release
			if output.Path == "" {
				r, err = p.PublishGraph(ctx, g, options)
			} else if r, err = p.Prepare(g, options.Endpoints, *sequence); err == nil {
				err = writeSigned(output, r.Signed.Bytes())
			}
			if err != nil {
				return err
			}
			return showRelease(cmd, r, *asJSON)
		})
	}
	return cmd
}

// offlineFlags adds the flags for signing to a file in place of publishing. It must come after
// publisherFlags and majorityFlag.
func offlineFlags(cmd *cobra.Command) (sequence *uint64, output *cli.Output) {
	sequence, output = cmd.Flags().Uint64("sequence", 0, "with --output, the version's `number`"), cli.OutputFlag(cmd)
	cmd.Flags().Lookup("output").Usage = "sign to this `file`, and upload nothing"
	cmd.MarkFlagsRequiredTogether("sequence", "output")
	cmd.MarkFlagsMutuallyExclusive("output", "distributor")
	cmd.MarkFlagsMutuallyExclusive("output", "majority")
	return sequence, output
}
