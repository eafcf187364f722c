package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/remote"
)

func init() { register("testbed", testbedStatusCommand) }

func testbedStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status [DIR]",
		Short: "Ask every node of a testbed how it is",
		Long: `Ask every node over mutual TLS. The exit status is 1 unless each answers, holds the
testbed's graph and has all its links up. DIR defaults to testbed.`,
		Example: "  dtia testbed status\n  dtia testbed status deploy --wait 30s",
		Args:    cobra.MaximumNArgs(1),
	}
	show := testbedStatusFlags(cmd, 0)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		t, err := openTestbed(args)
		if err != nil {
			return err
		}
		return show(t)
	}
	return cmd
}

// testbedStatusFlags adds the flags of a command that ends by showing a testbed's status.
func testbedStatusFlags(cmd *cobra.Command, defaultWait time.Duration) func(*testbed.Testbed) error {
	asJSON := cli.JSONFlag(cmd)
	wait := cmd.Flags().Duration("wait", defaultWait, "how long to wait for every node and link to be up")
	return func(t *testbed.Testbed) error {
		status, err := remote.Ask(cmd.Context(), t, *wait)
		if err != nil {
			return err
		}
		if err = cli.WriteResult(cmd, status, *asJSON, status.Print); err == nil && !status.Sound {
			return cli.ErrNo
		}
		return err
	}
}
