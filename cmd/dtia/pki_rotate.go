package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/apply"
	"github.com/dtia-routing/dtia/internal/pki"
)

func init() { register("pki", pkiRotateCommand) }

func pkiRotateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rotate ca|signing-key begin|switch|finish",
		Short: "Replace the CA or the signing key without an outage",
		Long: `A rotation has three phases, and each says which files to copy to the hosts.
begin trusts a new key beside the old, switch starts using it, and finish stops
trusting the old one.`,
		Example: "  dtia pki rotate ca begin",
		Args:    cobra.ExactArgs(2),
	}
	dir, asJSON := keysFlag(cmd), cli.JSONFlag(cmd)
	force := cmd.Flags().Bool("force", false, "on a testbed's keys, go on even if a node may lack the last phase")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !*force {
			if err := apply.CheckRotation(cmd.Context(), *dir, pki.Secret(args[0]), pki.Phase(args[1])); err != nil {
				return cli.No(err)
			}
		}
		next, err := dir.Rotate(pki.Secret(args[0]), pki.Phase(args[1]))
		if err != nil {
			return err
		}
		return showKeys(cmd, *dir, *asJSON, next)
	}
	return cmd
}
