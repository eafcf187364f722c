package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
)

func init() { register("pki", pkiShowCommand) }

func pkiShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "show",
		Short:   "List a keys folder's certificates and whom it trusts",
		Example: "  dtia pki show --keys keys",
		Args:    cobra.NoArgs,
	}
	dir, asJSON := keysFlag(cmd), cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return showKeys(cmd, *dir, *asJSON, "") }
	return cmd
}
