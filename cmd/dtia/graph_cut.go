package main

import (
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/graph/graphreport"
	"github.com/dtia-routing/dtia/internal/graph/reshape"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("graph", graphCutCommand) }

func graphCutCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "cut GRAPH",
		Short: "Cut a region, or a sample for a lab, out of a graph",
		Long: `Cut writes a part of a graph as text.

A region's members are the ASes that any of --registry, --country, --members
and --as names. With them it holds tier 1, every provider and lateral neighbour
above them, and all links among these, so between its ASes it has exactly the
valid paths of the whole graph.

--around takes a connected sample of about --size ASes instead. Each keeps a way
up to tier 1, but not all its paths.`,
		Example: `  dtia graph cut world.txt --registry ripe --registry-file delegated-ripencc-latest -o ripe.txt
  dtia graph cut world.txt --country PT,ES --registry-file 20260101.as-org2info.txt.gz -o iberia.txt
  dtia graph cut world.txt --around 3333,1930 --size 50 -o lab.txt`,
		Args: cobra.ExactArgs(1),
	}
	var selection reshape.Selection
	load, asJSON, output, flags := cli.GraphFlags(cmd), cli.JSONFlag(cmd), cli.OutputFlag(cmd), cmd.Flags()
	flags.StringSliceVar(&selection.Registries, "registry", nil,
		"take the ASes of these `registries`: afrinic, apnic, arin, lacnic, ripe")
	flags.StringSliceVar(&selection.Countries, "country", nil, "take the ASes of these `countries`, as NL,BE")
	flags.StringArrayVar(&selection.RegistryFiles, "registry-file", nil,
		"look them up in this delegation or as2org `file` (repeatable)")
	flags.StringArrayVar(&selection.ListFiles, "members", nil, "take the ASes listed in this `file` (repeatable)")
	ases := cli.ASListFlag(cmd, "as", "take these ASes")
	around := cli.ASListFlag(cmd, "around", "take a connected sample around these ASes")
	size := flags.Int("size", 50, "the sample has about `N` ASes")
	for _, name := range []string{"registry", "country", "registry-file", "members", "as"} {
		cmd.MarkFlagsMutuallyExclusive("around", name)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if flags.Changed("size") && len(*around) == 0 {
			return errors.New("--size is for a sample; name its centre with --around AS")
		}
		if err := output.Check(slices.Concat(args, selection.RegistryFiles, selection.ListFiles)...); err != nil {
			return err
		}
		g, err := load(args[0])
		if err != nil {
			return err
		}
		selection.ASes = append(*ases, *around...)
		members, warnings, err := selection.Members(g)
		if err != nil {
			return err
		}
		cli.WarnAll(cmd, warnings)
		var part *region.Graph
		if len(*around) > 0 {
			part, err = reshape.Sample(g, members, *size)
		} else {
			part, err = g.Cut(members)
		}
		if err != nil {
			return err
		}
		return output.WriteGraph(part, graphreport.Cut{Size: graphreport.SizeOf(part), Members: len(members)}, *asJSON)
	}
	return cmd
}
