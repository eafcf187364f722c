package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/policystudy"
)

func init() { register("policy", policySimulateCommand) }

func policySimulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simulate GRAPH [POLICY] --to AS",
		Short: "Run BGP's route selection, and show the stable routes or the oscillation",
		Long: `Simulate lets the ASes select routes to one destination under several activation
orders. In the first, all act at once; the seed picks the others. The exit status
is 1 unless every run settles, and in the same routes.

` + policyNames,
		Example: `  dtia policy simulate examples/policies/disagree.txt examples/policies/disagree.toml --to 9
  dtia policy simulate region.txt --policy any-step --to 3333 --fail 3333-1103`,
	}
	load, asJSON := policySubjectFlags(cmd), cli.JSONFlag(cmd)
	to := cli.ASFlag(cmd, "to", "the destination")
	failed := cli.LinksFlag(cmd, "fail", "treat this link as down (repeatable)")
	runs := cmd.Flags().Uint16("runs", 20, "the number of activation orders")
	seed := cmd.Flags().Uint64("seed", 1, "the seed of the orders")
	cli.Require(cmd, "to")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *runs == 0 {
			return errors.New("--runs must be at least 1")
		}
		subject, err := load(args)
		if err != nil {
			return err
		}
		meter := cli.NewMeter(cmd.ErrOrStderr(), int(*runs), "runs")
		result, err := subject.Simulate(cmd.Context(), policystudy.Trial{
			To: *to, Failed: *failed, Runs: int(*runs), Seed: *seed, Done: meter.Step,
		})
		meter.Close()
		if err != nil {
			return err
		}
		return writePolicyAnswer(cmd, result, *asJSON, result.Unique())
	}
	return cmd
}
