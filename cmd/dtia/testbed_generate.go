package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/lab"
)

func init() { register("testbed", testbedGenerateCommand) }

func testbedGenerateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "generate GRAPH",
		Short: "Write the keys, graph, configs and units or containers of a deployment",
		Long: `Write all that a deployment needs into one folder. With --inventory that is one
bundle for each host, with systemd units and no key but the host's own. Otherwise
it is a Docker Compose project with a container for each AS.

Running it again keeps the keys and the nodes' addresses, and gives the graph the
next version if it has changed. The least inventory is:

  [[host]]
  address = "198.51.100.1"
  ases = [3333, 1103]

ASes that no host runs are passive. docs/testbed.md is the guide.`,
		Example: "  dtia testbed generate region.txt --compose\n" +
			"  dtia testbed generate region.txt --inventory hosts.toml --output deploy",
		Args: cobra.ExactArgs(1),
	}
	var options testbed.Options
	load, asJSON, flags := cli.GraphFlags(cmd), cli.JSONFlag(cmd), cmd.Flags()
	dir := flags.StringP("output", "o", defaultTestbed, "the testbed's `folder`")
	inventory := flags.String("inventory", "", "deploy on the hosts in this TOML `file`")
	compose := flags.Bool("compose", false, "deploy with Docker Compose (the default without --inventory)")
	active := cli.ASListFlag(cmd, "active", "with Compose, run nodes for these ASes only; the others are passive")
	prefixes := flags.StringArray("prefixes", nil,
		"give the nodes the prefix map in this `file` (repeatable; default: as before)")
	flags.StringVar(&options.Region, "region", "",
		"the region's `name` (default: the inventory's or the graph's, or testbed)")
	flags.StringVar(&options.Binary, "binary", "", "the dtia `program` to deploy (default: this one)")
	flags.StringVar(&options.Subnet, "subnet", "",
		"with Compose, the containers' IPv4 `prefix` (default: as before, or 10.179.0.0/22)")
	flags.DurationVar(&options.Hello, "hello", 0, "with Compose, the interval between hellos (default 300ms)")
	flags.BoolVar(&options.IP, "ip", false,
		"with Compose, give each AS prefixes, and forward IP packets between the containers")
	for _, name := range []string{"ip", "compose", "active", "subnet", "hello"} {
		cmd.MarkFlagsMutuallyExclusive("inventory", name)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if flags.Changed("inventory") {
			options.Inventory, err = testbed.ReadInventory(*inventory)
		} else if flags.Changed("compose") && !*compose {
			err = errors.New("without Compose, name the hosts with --inventory")
		}
		if err != nil {
			return err
		}
		g, err := load(args[0])
		if err == nil && len(*active) > 0 {
			g, err = lab.WithActive(g, *active)
		}
		if err == nil && len(*prefixes) > 0 {
			options.Prefixes, err = prefixmap.ReadFiles(*prefixes...)
		}
		if err != nil {
			return err
		}
		summary, err := testbed.Generate(*dir, g, options)
		if err != nil {
			return err
		}
		return cli.WriteResult(cmd, summary, *asJSON, summary.Print)
	}
	return cmd
}
