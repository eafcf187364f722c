package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/graph/graphreport"
)

func init() { register("graph", graphExportCommand) }

func graphExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export GRAPH",
		Short: "Write a graph as as-rel text, JSON, DOT or Mermaid",
		Long: `Export writes a graph for other tools. In the drawings an arrow leads from a
provider to its customer, a dashed line joins peers, lateral links are labelled,
and tier 1 has a double border.`,
		Example: "  dtia graph export lab.txt --format dot | dot -Tsvg > lab.svg\n" +
			"  dtia graph export ripe.signed -o ripe.json",
		Args: cobra.ExactArgs(1),
	}
	load, asJSON, output := cli.GraphFlags(cmd), cli.JSONFlag(cmd), cli.OutputFlag(cmd)
	name := cmd.Flags().
		String("format", "", "as-rel, json, dot or mermaid (default: by the extension of --output, else as-rel)")
	cmd.MarkFlagsMutuallyExclusive("format", "json")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *asJSON {
			*name = string(graphreport.JSON)
		}
		format, err := graphreport.ParseFormat(*name, output.Path)
		if err != nil {
			return err
		}
		if err := output.Check(args[0]); err != nil {
			return err
		}
		g, err := load(args[0])
		if err != nil {
			return err
		}
		if format == graphreport.Mermaid && g.NumLinks() > graphreport.MermaidLinks {
			cmd.PrintErrf("warning: by default Mermaid draws up to %d links, and this graph has %d; "+
				"'dtia graph cut --around' makes a smaller one\n",
				graphreport.MermaidLinks, g.NumLinks())
		}
		return output.Write(func(w io.Writer) error { return format.Write(w, g) })
	}
	return cmd
}
