package main

import (
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/graph/graphreport"
	"github.com/dtia-routing/dtia/internal/graph/reshape"
	"github.com/dtia-routing/dtia/internal/ingest/importer"
	"github.com/dtia-routing/dtia/internal/ingest/registry"
)

func init() { register("graph", graphImportCommand) }

func graphImportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import FILE...",
		Short: "Make a graph from routing tables, registries, ASPAs and graph files",
		Long: `Import reads any mix of MRT dumps, the output of bgpdump -m, RPSL, RPKI JSON and
graph files, and writes one graph as sorted as-rel text. It infers tier 1 and
the relationships, and what it infers has no provider cycle.

Where sources disagree, a graph file wins (the last one given), then ASPA, then
observed paths, then RPSL. Each link's evidence stands in a fourth column, and
--explain spells it out. A lone graph file is only sorted.

--break-cycles turns as few links of the graph files as it can into plain
peerings, so that the graph can be published, and lists them. --siblings makes
the links between ASes of one organisation p2patt, wherever that makes no cycle.`,
		Example: `  dtia graph import rib.20260401.0000.bz2 ripe.db.aut-num.gz rpki.json corrections.txt -o world.txt
  dtia graph import rib.20260401.0000.bz2 rpki.json --explain 3333-1103
  dtia graph import 20260401.as-rel2.txt.bz2 --siblings 20260101.as-org2info.txt.gz -o world.txt
  dtia graph import as-rel.20080818.a0.01000.txt --break-cycles -o 2008.txt`,
		Args: cobra.MinimumNArgs(1),
	}
	var steps reshape.Import
	asJSON, output := cli.JSONFlag(cmd), cli.OutputFlag(cmd)
	tier1 := cli.ASListFlag(cmd, "tier1", "name these ASes as tier 1, in place of the file's or the inferred ones")
	explain := cli.LinksFlag(cmd, "explain", "show the evidence for these links; without --output, write no graph")
	cmd.Flags().BoolVar(&steps.BreakCycles, "break-cycles", false,
		"turn links into plain peerings until no provider cycle is left")
	cmd.Flags().StringVar(&steps.AS2Org, "siblings", "", "mark siblings by this as2org `file`, text or JSON Lines")
	serverFile := cmd.Flags().String("route-servers-file", "", "leave out the route servers listed in this `file`")
	servers := cli.ASListFlag(cmd, "route-servers", "leave these ASes out, so that their clients are neighbours")
	localAS := cli.ASFlag(cmd, "local-as", "the AS whose router wrote the dumps, to be put before each path")
	private := cmd.Flags().String("private", string(importer.PrivateAuto),
		"`how` to treat private and reserved AS numbers in raw data: keep, drop, or auto to keep them if most are such")
	format := cli.GraphFormatFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := output.Check(slices.Concat(args, []string{steps.AS2Org, *serverFile})...); err != nil {
			return err
		}
		options := importer.Options{
			GraphFormat: *format, RouteServers: *servers, LocalAS: *localAS, Private: importer.Private(*private),
			Tier1: *tier1, Now: time.Now(),
		}
		if *serverFile != "" {
			listed, err := registry.ReadListFile(*serverFile)
			if err != nil {
				return err
			}
			options.RouteServers = append(options.RouteServers, listed...)
		}
		opener, done := cli.Opener(cmd, args)
		options.Opener = opener
		merged, err := importer.Read(cmd.Context(), args, options)
		done()
		if err != nil {
			return err
		}
		cli.WarnAll(cmd, merged.Warnings)
		steps.Tier1 = *tier1
		imported, err := steps.Run(cmd.Context(), merged.Graph)
		if err != nil {
			return err
		}
		cli.WarnAll(cmd, imported.Warnings)
		report := graphreport.NewImport(merged, imported, *explain)
		if len(*explain) > 0 && output.Path == "" {
			err = cli.WriteResult(cmd, report, *asJSON, report.Explained.Print)
		} else {
			write := func(w io.Writer) error { return merged.WriteText(w, imported.Graph) }
			err = output.WriteGraphBy(write, imported.Graph, report, *asJSON)
		}
		if err == nil && !report.Explained.Complete() {
			return cli.ErrNo
		}
		return err
	}
	return cmd
}
