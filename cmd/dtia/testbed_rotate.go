package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/apply"
	"github.com/dtia-routing/dtia/internal/pki"
)

func init() { register("testbed", testbedRotateCommand) }

func testbedRotateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rotate ca|signing-key [DIR] [-- ANSIBLE-ARGUMENT...]",
		Short: "Replace a running testbed's CA or signing key",
		Long: `Do the three phases of 'dtia pki rotate', and deploy each before the next begins. No
node restarts. If a host is out of reach it stops, with everything still working,
and running it again goes on from there. DIR defaults to testbed.`,
		Example: "  dtia testbed rotate ca\n  dtia testbed rotate signing-key deploy",
	}
	return applyCommand(cmd, 1, true, func(t *testbed.Testbed, args []string, o apply.Options) (*apply.Result, error) {
		return apply.Rotate(cmd.Context(), t, pki.Secret(args[0]), o)
	})
}
