package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
)

func init() { register("lab", labDoCommand) }

func labDoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "do STEP",
		Short: "Do a scenario step in the running lab",
		Long:  "Do any step of a scenario, or several parted by semicolons, and wait until the lab has settled.",
		Example: "  dtia lab do crash 13\n  dtia lab do publish v2.txt\n  dtia lab do 'down 1 2; down 3 14; " +
			"expect exact'",
		Args: cobra.MinimumNArgs(1),
	}
	target, asJSON := labFlags(cmd), cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		res, err := target().Run(cmd.Context(), strings.ReplaceAll(strings.Join(args, " "), ";", "\n"))
		return showOutcome(cmd, *asJSON, res, err)
	}
	return cmd
}
