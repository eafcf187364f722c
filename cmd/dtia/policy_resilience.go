package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/policy/resilience"
)

func init() { register("policy", policyResilienceCommand) }

func policyResilienceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "resilience GRAPH (access | depeering)",
		Short: "Measure what mutual transit saves when links fail",
		Long: `Resilience counts the pairs of ASes that a failure disconnects under Gao-Rexford
routing, and how many of those stay disconnected under 1-step and any-step.

  access      an AS makes one peering mutual transit, then loses all its providers
  depeering   all peerings in tier 1 become mutual transit, then one of them ends`,
		Example: `  dtia policy resilience world.txt access --sample 50
  dtia policy resilience world.txt depeering --fail 174-3356`,
		Args: cobra.ExactArgs(2),
	}
	load, asJSON := cli.GraphFlags(cmd), cli.JSONFlag(cmd)
	ases := cli.ASListFlag(cmd, "as", "with access, try this AS (repeatable)")
	links := cli.LinksFlag(cmd, "fail", "with depeering, try this peering (repeatable)")
	sample := cmd.Flags().Uint32("sample", 10, "the number of failures that the seed picks, if none is named")
	seed := cmd.Flags().Uint64("seed", 1, "the seed of the choices")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		access, depeering := args[1] == "access" && len(*links) == 0, args[1] == "depeering" && len(*ases) == 0
		if !access && !depeering {
			return errors.New("name an experiment after the graph: access, which takes --as, or depeering, " +
				"which takes --fail")
		}
		if *sample == 0 {
			return errors.New("--sample must be at least 1")
		}
		g, err := load(args[0])
		if err != nil {
			return err
		}
		var cases []resilience.Case
		if access {
			cases, err = resilience.AccessFailures(g, *ases, int(*sample), *seed)
		} else {
			cases, err = resilience.Depeerings(g, *links, int(*sample), *seed)
		}
		if err != nil {
			return err
		}
		meter := cli.NewMeter(cmd.ErrOrStderr(), len(cases), "failures")
		report, err := resilience.Run(cmd.Context(), g, cases, meter.Step)
		meter.Close()
		if err != nil {
			return err
		}
		return cli.WriteResult(cmd, report, *asJSON, report.Print)
	}
	return cmd
}
