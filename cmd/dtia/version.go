package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
)

func init() { register("", versionCommand) }

func versionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "version", Short: "Print the version of this binary", Example: "  dtia version --json", Args: cobra.NoArgs,
	}
	asJSON := cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		info := cli.ReadBuildInfo()
		return cli.WriteResult(cmd, info, *asJSON, info.Print)
	}
	return cmd
}
