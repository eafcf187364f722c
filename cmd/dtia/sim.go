package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/lab/sim"
)

func init() { register("", simCommand) }

func simCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "sim GRAPH SCENARIO",
		GroupID: groupTry,
		Short:   "Run a scenario on simulated time and links, at any scale",
		Long: `Sim runs a scenario with the nodes' own flooding code, one machine for each AS,
on simulated time and links. One seed gives one result. The exit status is 1 if
an expectation fails. docs/scenarios.md lists the steps.`,
		Example: `  dtia sim examples/conformance/restart.graph examples/conformance/restart.scenario
  printf 'crash 3356\nexpect exact\n' | dtia sim 20260401.as-rel2.txt.bz2 -`,
		Args: cobra.ExactArgs(2),
	}
	load, run, rule := cli.GraphFlags(cmd), newScenarioRun(cmd), ruleFlag(cmd)
	regionsOf := regionsFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		g, err := load(args[0])
		if err != nil {
			return err
		}
		script, err := run.read(args, g, load)
		if err != nil {
			return err
		}
		plan, err := regionsOf(g, script)
		if err != nil {
			return err
		}
		s, err := sim.NewTarget(g, plan, sim.Options{Seed: *run.seed, Rule: *rule})
		if err != nil {
			return err
		}
		return run.run(script, s)
	}
	return cmd
}

func ruleFlag(cmd *cobra.Command) *sim.Rule {
	rule := new(sim.Rule)
	cmd.Flags().Var(rule, "rule", "when a control packet stops: as in the nodes, or as the paper has it")
	return rule
}
