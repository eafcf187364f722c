package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/demo"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
)

func init() { register("", demoCommand) }

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "demo",
		GroupID: groupTry,
		Short:   "Watch a dozen real nodes take failures and a new graph",
		Long: `Run a short tour on real nodes in this process, in which a link fails silently under
IP traffic. It needs no root, network or files, and ends by itself.
With --web the nodes stay up, and you fail the links in a browser.`,
		Example: "  dtia demo\n  dtia demo --web\n  dtia demo --graph > demo.txt",
		Args:    cobra.NoArgs,
	}
	graph := cmd.Flags().Bool("graph", false, "print the demo's graph, and run nothing")
	asJSON := cli.JSONFlag(cmd)
	served, address := webFlags(cmd, false)
	cmd.MarkFlagsMutuallyExclusive("graph", "json", "web")
	cmd.MarkFlagsMutuallyExclusive("graph", "json", "web-listen")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		switch {
		case *served || cmd.Flags().Changed("web-listen"):
			listener, err := adminnet.Listen(adminnet.LabSocket())
			if err != nil {
				cmd.PrintErrln("warning: commands such as 'dtia link' will not reach this demo:", err)
			}
			return demo.Serve(cmd.Context(), cmd.OutOrStdout(), *address, listener)
		case *graph:
			_, err := io.WriteString(cmd.OutOrStdout(), demo.GraphText)
			return err
		case !*asJSON:
			_, err := demo.Run(cmd.Context(), cmd.OutOrStdout())
			return err
		}
		acts, err := demo.Run(cmd.Context(), io.Discard)
		if err != nil {
			return err
		}
		return textfmt.WriteJSON(cmd.OutOrStdout(), map[string][]demo.Act{"steps": acts})
	}
	return cmd
}
