package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/graph/graphreport"
	"github.com/dtia-routing/dtia/internal/graph/reshape"
)

func init() { register("graph", graphImportCommand) }

func graphImportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import GRAPH",
		Short: "Prepare a CAIDA file: mark siblings, break cycles",
		Long: `Import reads a graph in any format and writes it as sorted as-rel text.

--break-cycles turns as few links as it can into plain peerings, so that the
graph can be published, and lists them. --siblings makes the links between ASes
of one organisation p2patt, wherever that makes no cycle.`,
		Example: `  dtia graph import 20260401.as-rel2.txt.bz2 --siblings 20260101.as-org2info.txt.gz -o world.txt
  dtia graph import as-rel.20080818.a0.01000.txt --break-cycles -o 2008.txt`,
		Args: cobra.ExactArgs(1),
	}
	var steps reshape.Import
	load, asJSON, output := cli.GraphFlags(cmd), cli.JSONFlag(cmd), cli.OutputFlag(cmd)
	tier1 := cli.ASListFlag(cmd, "tier1", "name these ASes as tier 1, in place of the file's")
	cmd.Flags().BoolVar(&steps.BreakCycles, "break-cycles", false,
		"turn links into plain peerings until no provider cycle is left")
	cmd.Flags().StringVar(&steps.AS2Org, "siblings", "", "mark siblings by this as2org `file`, text or JSON Lines")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := output.Check(args[0], steps.AS2Org); err != nil {
			return err
		}
		g, err := load(args[0])
		if err != nil {
			return err
		}
		steps.Tier1 = *tier1
		imported, err := steps.Run(cmd.Context(), g)
		if err != nil {
			return err
		}
		cli.WarnAll(cmd, imported.Warnings)
		return output.WriteGraph(imported.Graph, graphreport.NewImport(imported), *asJSON)
	}
	return cmd
}
