package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
)

func init() { register("policy", policyCheckCommand) }

func policyCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check GRAPH [POLICY]",
		Short: "Test the conditions under which a policy is sure to settle",
		Long: `Check names each violated condition with a witness, and then exits with status 1.
It also gives the largest k for which the graph has no cycle with k-steps.

` + policyNames,
		Example: `  dtia policy check examples/policies/bad-gadget.txt examples/policies/bad-gadget.toml
  dtia policy check world.txt --policy guideline-b
  dtia policy check region.txt --policy 2-step --json`,
	}
	load, asJSON := policySubjectFlags(cmd), cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		subject, err := load(args)
		if err != nil {
			return err
		}
		check := subject.Check()
		return writePolicyAnswer(cmd, check, *asJSON, check.Safe)
	}
	return cmd
}
