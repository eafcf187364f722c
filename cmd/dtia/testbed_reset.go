package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/deploy/testbed/remote"
)

func init() { register("testbed", testbedResetCommand) }

func testbedResetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reset [DIR]",
		Short: "Start every node of a testbed, and end every drain and fault",
		Long: `Start the distributors and nodes that do not run, publish the testbed's graph, end
every drain and injected fault, and show the status. A scenario cleans up after
itself, so this is for one that was killed, and for changes made by hand. DIR
defaults to testbed.`,
		Example: "  dtia testbed reset",
		Args:    cobra.MaximumNArgs(1),
	}
	show := testbedStatusFlags(cmd, 90*time.Second)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		t, err := openTestbed(args)
		if err == nil {
			err = remote.Reset(cmd.Context(), t)
		}
		if err != nil {
			return err
		}
		return show(t)
	}
	return cmd
}
