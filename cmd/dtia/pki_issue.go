package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/pki"
)

func init() { register("pki", pkiIssueCommand) }

func pkiIssueCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "issue AS|distributor|operator...",
		Short: "Make or renew certificates",
		Long: `Make a certificate for each node named, or for the distributors or the operator.
A holder that has a key keeps it, so this also renews. One that was revoked gets
a new key. No certificate outlasts the CA.`,
		Example: "  dtia pki issue 3333 1103 --export hosts\n  dtia pki issue distributor --valid-for 90d",
		Args:    cobra.MinimumNArgs(1),
	}
	dir, asJSON := keysFlag(cmd), cli.JSONFlag(cmd)
	lifetime := cli.DaysFlag(cmd, "valid-for", pki.DefaultLifetime,
		"how long the certificates last, in days (90d) or hours (12h)")
	export := cmd.Flags().
		String("export", "", "also give each holder a folder under this `folder`, with just what its host needs")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		paths, err := dir.IssueAll(args, *lifetime)
		if err != nil {
			return err
		}
		if ca, err := dir.Authority(); err == nil && time.Until(ca.Expiry()) < *lifetime {
			cli.WarnAll(cmd, []string{fmt.Sprintf("a certificate cannot outlast the CA, so these end with it on %s",
				ca.Expiry().Format(time.DateOnly))})
		}
		if *export != "" {
			folders, err := dir.ExportAll(paths, *export)
			if err != nil {
				return err
			}
			return showKeys(cmd, *dir, *asJSON,
				fmt.Sprintf("Wrote %s.\nCopy each folder to its host.", strings.Join(folders, ", ")))
		}
		return showKeys(cmd, *dir, *asJSON,
			fmt.Sprintf("Wrote %s.\nA host needs its own .crt and .key, with %s and %s.",
				strings.Join(paths, ", "), pki.CAFile, pki.SigningKeysFile))
	}
	return cmd
}
