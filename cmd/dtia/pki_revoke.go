package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/document/publisher"
)

func init() { register("pki", pkiRevokeCommand) }

func pkiRevokeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "revoke [AS|distributor|operator]...",
		Short: "Shut out stolen or retired certificates",
		Long: `Revoke the certificates issued so far to each holder named, and publish the region's
revocation list. Their connections end within seconds, and they get no new ones.
'dtia pki issue' then gives a holder a new key and certificate, which work.

The keys folder keeps the list as revocations.signed. With no name, the list is
published again, as is needed after a rotation of the signing key.`,
		Example: `  dtia pki revoke 3333 --distributor 192.0.2.1:4180
  dtia pki revoke --import arin/revocations.signed --distributor 192.0.2.1:4180`,
	}
	withPublisher, asJSON := publisherFlags(cmd), cli.JSONFlag(cmd)
	cmd.Flags().Lookup("distributor").Usage = "the `addresses` of distributors; each gets the list"
	imports := cmd.Flags().StringArray("import", nil,
		"also shut out, at the borders, the nodes that another region has revoked in this `file` (repeatable)")
	offline := cmd.Flags().Bool("offline", false, "only write revocations.signed, for a node's documents key")
	cmd.MarkFlagsMutuallyExclusive("offline", "distributor")
	cmd.MarkFlagsMutuallyExclusive("offline", "import")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return withPublisher(func(ctx context.Context, p *publisher.Publisher) error {
			r, err := p.Revoke(ctx, args, *imports, *offline)
			if err != nil {
				return err
			}
			cli.WarnAll(cmd, r.Warnings)
			return cli.WriteResult(cmd, r, *asJSON, r.Print)
		})
	}
	return cmd
}
