package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/remote"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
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
			"  dtia testbed generate region.txt --inventory hosts.toml\n  dtia testbed up",
	}
}

// openTestbed opens the folder that an optional argument names.
func openTestbed(args []string) (*testbed.Testbed, error) {
	if len(args) == 0 {
		return testbed.Open(defaultTestbed)
	}
	return testbed.Open(args[0])
}

// testbedFlag adds --testbed to a command whose arguments name something else.
func testbedFlag(cmd *cobra.Command) func() (*testbed.Testbed, error) {
	dir := cmd.Flags().String("testbed", defaultTestbed, "the testbed's `folder`")
	return func() (*testbed.Testbed, error) { return testbed.Open(*dir) }
}

// testbedTarget returns the way to a node of the testbed in a folder.
func testbedTarget(dir string, p directory.Presence) (adminnet.Target, error) {
	t, err := testbed.Open(dir)
	if err != nil {
		return adminnet.Target{}, err
	}
	if p.AS == 0 {
		return adminnet.Target{}, fmt.Errorf("name one of the testbed's nodes, as with --as %d", t.Nodes[0].AS)
	}
	return remote.Target(t, p)
}

// testbedPart returns the region of a testbed that a flag names. It may be left out if there is only one.
func testbedPart(t *testbed.Testbed, name string) (*testbed.Testbed, error) {
	parts := t.Parts()
	for _, part := range parts {
		if strings.EqualFold(part.Region, name) || name == "" && len(parts) == 1 {
			return part, nil
		}
	}
	return nil, fmt.Errorf("name a region of the testbed with --region: %s",
		cmp.Or(strings.Join(t.Regions, ", "), t.Region))
}
