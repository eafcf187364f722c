package main

import (
	"errors"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("", labCommand) }

func labCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "lab",
		GroupID: groupTry,
		Short:   "Run every AS of a graph as a real node on this machine",
		Example: "  dtia lab up region.txt\n  dtia lab test region.txt failures.scenario",
	}
}

// labSetup holds the flags of a command that starts a lab.
type labSetup struct {
	cmd           *cobra.Command
	load          func(string) (*region.Graph, error)
	plan          func(*region.Graph, *scenario.Script) (*scenario.Plan, error)
	active        *[]region.ASN
	hello         *time.Duration
	prefixes      *[]string
	logger        func() (*slog.Logger, error)
	netns, tunnel *bool
	bgp           *bgpSetup
}

// stopWithin bounds the wait for a lab's nodes when its command ends.
const stopWithin = 2 * time.Second

// newLabSetup adds the flags of newRegionSetup, and those for regions, prefixes and IP.
func newLabSetup(cmd *cobra.Command) labSetup {
	s, flags := newRegionSetup(cmd), cmd.Flags()
	s.plan = regionsFlag(cmd)
	s.prefixes = flags.StringArray("prefixes", nil, "publish the prefix map in this `file` (repeatable)")
	s.netns = flags.Bool("netns", false, "run each node in a network namespace, with real IP traffic (Linux)")
	s.tunnel = flags.Bool("tunnel", false, "carry IP through the nodes: between namespaces, or else in memory")
	s.bgp.addFlags(cmd)
	return s
}

// newRegionSetup adds the flags for the nodes of one region.
func newRegionSetup(cmd *cobra.Command) labSetup {
	return labSetup{
		cmd: cmd, load: cli.GraphFlags(cmd), logger: logFlags(cmd, "error"),
		active:   cli.ASListFlag(cmd, "active", "run nodes for these ASes only; the others are passive"),
		hello:    cmd.Flags().Duration("hello", 0, "the interval between hellos (default: by the lab's size)"),
		prefixes: new([]string), netns: new(bool), tunnel: new(bool), bgp: new(bgpSetup),
	}
}

// read returns the lab's graph and options.
func (s labSetup) read(path string) (g *region.Graph, options lab.Options, err error) {
	if *s.netns && !*s.tunnel && s.cmd.Flags().Changed("regions") {
		return nil, options, errors.New("--netns with --regions needs --tunnel: routes in the kernel end at a border")
	}
	options = lab.Options{Hello: *s.hello, Tunnel: *s.tunnel, Progress: s.cmd.ErrOrStderr(), StopWithin: stopWithin}
	if options.Logger, err = s.logger(); err == nil {
		g, err = s.load(path)
	}
	if err == nil && len(*s.active) > 0 {
		g, err = lab.WithActive(g, *s.active)
	}
	if err == nil && len(*s.prefixes) > 0 {
		options.Prefixes, err = cli.ReadPrefixes(s.cmd, *s.prefixes, nil)
	}
	var platform netlab.Options
	if err == nil {
		g, err = s.bgp.apply(s.cmd, g, &options, &platform)
	}
	if err == nil && *s.netns {
		options.Platform, err = netnsPlatform(s.cmd, platform)
	}
	return g, options, err
}

// regionsFlag adds --regions. The function that it returns gives nil without
// that flag. The script may be nil.
func regionsFlag(cmd *cobra.Command) func(*region.Graph, *scenario.Script) (*scenario.Plan, error) {
	path := cmd.Flags().String("regions", "", "split the graph into regions by this `file`, with rows asn,region")
	return func(g *region.Graph, script *scenario.Script) (*scenario.Plan, error) {
		if *path == "" {
			return nil, nil
		}
		homes, warnings, err := directory.FileHomes(g, *path)
		cli.WarnAll(cmd, warnings)
		if err != nil {
			return nil, err
		}
		plan, err := scenario.NewPlan(g, homes)
		if err != nil || script == nil {
			return plan, err
		}
		return plan, plan.Expect(script)
	}
}
