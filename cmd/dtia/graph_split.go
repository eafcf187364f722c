package main

import (
	"cmp"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("graph", graphSplitCommand) }

func graphSplitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "split GRAPH --output DIR",
		Short: "Split a graph into regions with borders and a directory",
		Long: `Write each region's graph and signed directory, with homes.csv and borders.csv.
An AS that is not placed gets the home of its largest provider, or of its
largest neighbour if it has none.`,
		Example: `  dtia graph split world.txt --regions regions.csv -o split
  dtia graph split 20260401.as-rel2.txt.bz2 --registry-file 20260101.as-org2info.txt.gz -o split`,
		Args: cobra.ExactArgs(1),
	}
	var options publisher.SplitOptions
	load, asJSON, flags := cli.GraphFlags(cmd), cli.JSONFlag(cmd), cmd.Flags()
	regions := flags.String("regions", "", "a `file` with rows asn,region")
	registries := flags.StringArray("registry-file", nil,
		"split by registry, as this delegation or as2org `file` says (repeatable)")
	flags.StringVarP(&options.Dir, "output", "o", "", "the `folder` to write to")
	flags.StringVar(&options.Keys, "keys", "",
		"the `folder` with a keys folder for each region; missing ones are made (default: keys in the output)")
	flags.StringVar(&options.Endpoints, "endpoints", "",
		"a `file` with rows of an AS, or AS@REGION away from home, and its node's host:port")
	cli.Require(cmd, "output")
	cmd.MarkFlagsOneRequired("regions", "registry-file")
	cmd.MarkFlagsMutuallyExclusive("regions", "registry-file")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		g, err := load(args[0])
		if err != nil {
			return err
		}
		var homes map[region.ASN]string
		var warnings []string
		if *regions != "" {
			homes, warnings, err = directory.FileHomes(g, *regions)
		} else {
			homes, warnings, err = directory.RegistryHomes(g, *registries...)
		}
		cli.WarnAll(cmd, warnings)
		if err != nil {
			return err
		}
		options.Keys = cmp.Or(options.Keys, filepath.Join(options.Dir, "keys"))
		options.Inputs = append([]string{args[0], *regions, options.Endpoints}, *registries...)
		split, err := publisher.WriteSplit(g, homes, options)
		if err != nil {
			return err
		}
		return cli.WriteResult(cmd, split, *asJSON, split.Print)
	}
	return cmd
}
