package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
)

func init() { register("", testbedCommand) }

// defaultTestbed is the folder of a testbed unless one is named.
const defaultTestbed = "testbed"

func testbedCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "testbed",
		GroupID: groupDeploy,
		Short:   "Deploy a region on hosts or in containers",
		Example: "  dtia testbed generate region.txt --compose\n" +
			"  dtia testbed generate region.txt --inventory hosts.toml\n  dtia testbed status",
	}
}

// openTestbed opens the folder that an optional argument names.
func openTestbed(args []string) (*testbed.Testbed, error) {
	return testbed.Open(append(args, defaultTestbed)[0])
}
