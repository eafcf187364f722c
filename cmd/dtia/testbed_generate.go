package main

import (
	"cmp"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("testbed", testbedGenerateCommand) }

func testbedGenerateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "generate GRAPH",
		Short: "Write the keys, graph, configs and units or containers of a deployment",
		Long: `Write all that a deployment needs into one folder. With --inventory that is one
bundle for each host, with systemd units and no key but the host's own, and an
Ansible playbook. Otherwise it is a Docker Compose project with a container for
each AS. 'dtia testbed up' then starts it.

Running it again keeps the keys, the nodes' addresses and each flag that is not
given; --tunnel=false, --regions= and the like clear one. The graph gets the next
version if it has changed. The least inventory is:

  [[host]]
  address = "198.51.100.1"
  ases = [3333, 1103]

ASes that no host runs are passive. docs/testbed.md is the guide.`,
		Example: "  dtia testbed generate region.txt --compose --tunnel\n" +
			"  dtia testbed generate region.txt --inventory hosts.toml --output deploy",
		Args: cobra.ExactArgs(1),
	}
	var options testbed.Options
	load, asJSON, flags := cli.GraphFlags(cmd), cli.JSONFlag(cmd), cmd.Flags()
	dir := flags.StringP("output", "o", defaultTestbed, "the testbed's `folder`")
	kept := keptFlags(cmd)
	prefixes := flags.StringArray("prefixes", nil,
		"give the nodes the prefix map in this `file` (repeatable; default: as before)")
	flags.StringVar(&options.Region, "region", "",
		"the region's `name` (default: the inventory's or the graph's, or testbed)")
	flags.StringVar(&options.Subnet, "subnet", "",
		"with Compose, the containers' IPv4 `prefix` (default: as before, or 10.179.0.0/22)")
	for _, name := range []string{"ip", "compose", "active", "subnet", "hello"} {
		cmd.MarkFlagsMutuallyExclusive("inventory", name)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if options.Flags, err = kept(*dir); err != nil {
			return err
		}
		g, err := load(args[0])
		if err != nil {
			return err
		}
		if slices.Equal(*prefixes, []string{""}) {
			options.Prefixes = new(prefixmap.Map)
		} else if len(*prefixes) > 0 {
			if options.Prefixes, err = cli.ReadPrefixes(cmd, *prefixes, nil); err != nil {
				return err
			}
		}
		g, warnings, err := options.ReadFlags(g)
		cli.WarnAll(cmd, warnings)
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

// keptFlags adds the flags that the next run keeps. The function that it returns lays those that were given
// over those of the last run into a folder.
func keptFlags(cmd *cobra.Command) func(dir string) (testbed.Flags, error) {
	flags := cmd.Flags()
	inventory := flags.String("inventory", "", "deploy on the hosts in this TOML `file`")
	compose := flags.Bool("compose", false, "deploy with Docker Compose (the default without --inventory)")
	active := flags.StringSlice("active", nil, "with Compose, run nodes for these `ASes` only; the others are passive")
	regions := flags.String("regions", "", "split the graph into regions, by this `file` with rows asn,region")
	binaries := flags.StringArray("binary", nil,
		"the dtia `program` to deploy (repeatable, one for each architecture; default: this one)")
	hello := flags.Duration("hello", 0, "with Compose, the interval between hellos (default 300ms)")
	ip := flags.Bool("ip", false, "with Compose, give each AS prefixes, and have the kernels forward IP packets")
	tunnel := flags.Bool("tunnel", false, "give each AS prefixes, and have the nodes carry IP packets")
	return func(dir string) (testbed.Flags, error) {
		f, err := testbed.LastFlags(dir)
		absolute := func(path string) string {
			if path == "" {
				return ""
			}
			path, errPath := filepath.Abs(path)
			err = cmp.Or(err, errPath)
			return path
		}
		flags.Visit(func(flag *pflag.Flag) {
			switch flag.Name {
			case "inventory":
				f.Inventory = absolute(*inventory)
			case "regions":
				f.Regions = absolute(*regions)
			case "binary":
				f.Binaries = nil
				for _, path := range *binaries {
					if path != "" {
						f.Binaries = append(f.Binaries, absolute(path))
					}
				}
			case "graph-format":
				f.GraphFormat = strings.TrimPrefix(flag.Value.String(), string(region.FormatAuto))
			case "active":
				f.Active = nil
				for _, text := range *active {
					a, errAS := region.ParseASN(strings.TrimSpace(text))
					f.Active, err = append(f.Active, a), cmp.Or(err, errAS)
				}
			case "hello":
				f.Hello = node.Duration(*hello)
			case "ip":
				f.IP = *ip
			case "tunnel":
				f.Tunnel = tunnel
			}
		})
		switch {
		case err != nil:
		case *compose:
			f.Inventory = ""
		case f.Inventory == "" && (flags.Changed("compose") || flags.Changed("inventory")):
			err = errors.New("without Compose, name the hosts with --inventory")
		}
		if err == nil && f.GraphFormat != "" {
			err = flags.Set("graph-format", f.GraphFormat)
		}
		return f, err
	}
}
