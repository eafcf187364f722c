package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/lab"
)

func init() { register("lab", labTestCommand) }

func labTestCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "test GRAPH SCENARIO",
		Short: "Run a scenario on real nodes, and clean up",
		Long: `Start a distributor and a node for each AS, with QUIC on loopback and keys made on
the fly, and run a scenario. Faults are injected below QUIC, so the nodes must
notice them. The exit status is 1 if an expectation fails. docs/scenarios.md lists the steps.`,
		Example: "  dtia lab test examples/conformance/restart.graph examples/conformance/restart.scenario\n" +
			"  dtia lab test --tunnel demo.txt examples/flows/silent.scenario --svg flows.svg",
		Args: cobra.ExactArgs(2),
	}
	setup, run := newLabSetup(cmd), newScenarioRun(cmd)
	run.svg = cmd.Flags().String("svg", "", "plot each flow's arrivals and losses in this `file`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if setup.needsSandbox() {
			return runInSandbox(cmd)
		}
		g, options, err := setup.read(args[0])
		if err != nil {
			return err
		}
		if options.Script, err = run.read(args, g, setup.load); err != nil {
			return err
		}
		plan, err := setup.plan(g, options.Script)
		if err != nil {
			return err
		}
		l, err := lab.Open(cmd.Context(), g, plan, options)
		if err != nil {
			return err
		}
		return errors.Join(run.run(options.Script, l), l.Close())
	}
	addTestbedFlag(cmd, setup, run)
	return cmd
}
