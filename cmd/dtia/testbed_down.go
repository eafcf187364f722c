package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/apply"
)

func init() { register("testbed", testbedDownCommand) }

func testbedDownCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "down [DIR] [-- ANSIBLE-ARGUMENT...]",
		Short: "Remove a testbed's containers, or its services from its hosts",
		Long: `Stop and remove every service, with its state. The folder keeps its keys and its
graph, so 'dtia testbed up' starts the same testbed afresh. DIR defaults to testbed.`,
		Example: "  dtia testbed down",
	}
	return applyCommand(cmd, 0, false, func(t *testbed.Testbed, _ []string, o apply.Options) (*apply.Result, error) {
		return apply.Down(cmd.Context(), t, o)
	})
}
