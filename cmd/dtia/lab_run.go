package main

import (
	"errors"

	"github.com/spf13/cobra"
)

func init() { register("lab", labTestCommand) }

func labTestCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "test GRAPH SCENARIO",
		Short: "Run a scenario on real nodes, and clean up",
		Long: `Start a distributor and a node for each AS, with QUIC on loopback and keys made on
the fly, and run a scenario. Faults are injected below QUIC, so the nodes must
notice them. The exit status is 1 if an expectation fails. docs/scenarios.md lists the steps.`,
		Example: "  dtia lab test examples/conformance/restart.graph examples/conformance/restart.scenario",
		Args:    cobra.ExactArgs(2),
	}
	setup, run := newLabSetup(cmd), newScenarioRun(cmd)
	setup.netns = netnsFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		g, options, err := setup.read(args[0])
		if err != nil {
			return err
		}
		script, err := run.read(args, g, setup.load)
		if err != nil {
			return err
		}
		l, err := setup.start(cmd.Context(), g, options, script)
		if err != nil {
			return err
		}
		return errors.Join(run.run(script, l), l.Close())
	}
	addTestbedFlag(cmd, setup, run)
	return cmd
}
