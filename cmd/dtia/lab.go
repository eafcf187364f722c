package main

import (
	"context"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/lab"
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
	load     func(string) (*region.Graph, error)
	plan     func(*region.Graph, *scenario.Script) (*scenario.Plan, error)
	active   *[]region.ASN
	hello    *time.Duration
	prefixes *[]string
	logger   func() (*slog.Logger, error)
	netns    netnsSetup
}

// newLabSetup adds the flags of newRegionSetup, and those for regions and prefixes.
func newLabSetup(cmd *cobra.Command) labSetup {
	s := newRegionSetup(cmd)
	s.plan, s.prefixes = regionsFlag(cmd), cmd.Flags().
		StringArray("prefixes", nil, "publish the prefix map in this `file` (repeatable)")
	return s
}

// newRegionSetup adds the flags for the nodes of one region. Its result can read, but not start.
func newRegionSetup(cmd *cobra.Command) labSetup {
	return labSetup{
		load: cli.GraphFlags(cmd), logger: logFlags(cmd, "error"),
		active:   cli.ASListFlag(cmd, "active", "run nodes for these ASes only; the others are passive"),
		hello:    cmd.Flags().Duration("hello", 0, "the interval between hellos (default: by the lab's size)"),
		prefixes: new([]string),
	}
}

// read returns the lab's graph and options.
func (s labSetup) read(path string) (g *region.Graph, options lab.Options, err error) {
	options.Hello = *s.hello
	if options.Logger, err = s.logger(); err == nil {
		g, err = s.load(path)
	}
	if err == nil && len(*s.active) > 0 {
		g, err = lab.WithActive(g, *s.active)
	}
	if err == nil && len(*s.prefixes) > 0 {
		options.Prefixes, err = prefixmap.ReadFiles(*s.prefixes...)
	}
	return g, options, err
}

// start starts a lab that can run the script, which may be nil.
func (s labSetup) start(
	ctx context.Context, g *region.Graph, options lab.Options, script *scenario.Script,
) (lab.Live, error) {
	switch plan, err := s.plan(g, script); {
	case err != nil:
		return nil, err
	case s.netns.on != nil && *s.netns.on:
		return s.netns.start(ctx, g, options, script)
	case plan != nil:
		return lab.StartRegions(ctx, plan, options)
	}
	if script != nil {
		if err := script.Supported((*lab.Lab)(nil)); err != nil {
			return nil, err
		}
	}
	return lab.Start(ctx, g, options)
}

// regionsFlag adds --regions. The function that it returns gives nil without
// that flag. It checks the script, unless that is nil.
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
		return plan, plan.Check(script)
	}
}
