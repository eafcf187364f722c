package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/deploy/testbed/overlay"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
)

func init() { register("testbed", testbedContainerPingCommand) }

func testbedContainerPingCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "container-ping SELF OTHER",
		Hidden:  true,
		Short:   "Ping another container's AS through the kernel, and print the outcome as JSON",
		Long:    "What 'expect ip' of the first release runs in a container. Each argument is AS/SLOT/ADDRESS.",
		Example: "  dtia testbed container-ping 1/0/10.179.0.3 2/1/10.179.0.4",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			ends, err := overlay.ParseEnds(args)
			if err != nil {
				return err
			}
			delivery, err := overlay.Ping(cmd.Context(), ends[0], ends[1])
			if err != nil {
				return err
			}
			return textfmt.WriteJSON(cmd.OutOrStdout(), delivery)
		},
	}
}
