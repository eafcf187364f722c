package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
)

func init() { register("pki", pkiInitCommand) }

func pkiInitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init --region NAME",
		Short: "Make a region's CA and signing key",
		Long: `Make a region's CA, signing key and gossip key, and certificates for its
distributors and its operator. Files that exist are kept.`,
		Example: "  dtia pki init --region ripe --keys keys",
		Args:    cobra.NoArgs,
	}
	dir, name, asJSON := keysFlag(cmd), cmd.Flags().String("region", "", "the region's `name`"), cli.JSONFlag(cmd)
	cli.Require(cmd, "region")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := dir.Init(*name); err != nil {
			return err
		}
		return showKeys(cmd, *dir, *asJSON, fmt.Sprintf(
			"%s holds the keys of region %s. Keep ca.key and signing.key off the testbed.\n"+
				"Next: dtia pki issue --keys %[1]s AS...", *dir, *name))
	}
	return cmd
}
