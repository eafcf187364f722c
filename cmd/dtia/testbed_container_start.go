package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/overlay"
)

func init() { register("testbed", testbedContainerStartCommand) }

func testbedContainerStartCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "container-start SELF [NEIGHBOR...]",
		Hidden:  true,
		Short:   "Make a container's tunnels, and run its node",
		Long:    "The first process of a container in a testbed that carries IP. Each argument is AS/SLOT/ADDRESS.",
		Example: "  dtia testbed container-start --user 1000:1000 --config config.toml 1/0/10.179.0.3 2/1/10.179.0.4",
		Args:    cobra.MinimumNArgs(1),
	}
	user := cmd.Flags().String("user", "", "run the node as this `uid:gid`")
	config := cmd.Flags().String("config", "", "the node's config `file`")
	cli.Require(cmd, "user", "config")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		ends, err := overlay.ParseEnds(args)
		if err != nil {
			return err
		}
		return overlay.Start(ends[0], ends[1:], *user, []string{"node", "--config", *config})
	}
	return cmd
}
