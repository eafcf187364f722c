package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/remote"
)

// addTestbedFlag gives 'lab test', once it has its other flags and its RunE, the
// flag --testbed.
func addTestbedFlag(cmd *cobra.Command, setup labSetup, run scenarioRun) {
	dir := cmd.Flags().
		String("testbed", "", "run on the nodes of the testbed in this `folder`, and leave them as they were")
	for _, name := range []string{"active", "hello", "netns", "tunnel", "regions", "prefixes", "bgp"} {
		if cmd.Flags().Lookup(name) != nil {
			cmd.MarkFlagsMutuallyExclusive("testbed", name)
		}
	}
	inLab := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !cmd.Flags().Changed("testbed") {
			return inLab(cmd, args)
		}
		t, err := testbed.Open(*dir)
		if err != nil {
			return err
		}
		load := remote.Placed(t, setup.load)
		g, err := load(args[0])
		if err != nil {
			return err
		}
		script, err := run.read(args, g, load)
		if err != nil {
			return err
		}
		unlock, err := t.Lock()
		if err != nil {
			return err
		}
		defer unlock() //nolint:errcheck // The lock ends with the process at the latest.
		target, err := remote.Open(cmd.Context(), t, script)
		if err != nil {
			return err
		}
		err = run.run(script, target)
		switch errClose := target.Close(); {
		case errClose != nil && errors.Is(err, cli.ErrNo):
			// A fault left behind matters more than a failed expectation, which has been printed.
			return errClose
		case errClose == nil && errors.Is(err, context.Canceled):
			return errors.New("interrupted; the testbed is as it was")
		default:
			return errors.Join(err, errClose)
		}
	}
}
