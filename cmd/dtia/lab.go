package main

import (
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/lab"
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
	cmd    *cobra.Command
	load   func(string) (*region.Graph, error)
	active *[]region.ASN
	hello  *time.Duration
	logger func() (*slog.Logger, error)
}

func newLabSetup(cmd *cobra.Command) labSetup {
	return labSetup{
		cmd: cmd, load: cli.GraphFlags(cmd), logger: logFlags(cmd, "error"),
		active: cli.ASListFlag(cmd, "active", "run nodes for these ASes only; the others are passive"),
		hello:  cmd.Flags().Duration("hello", 0, "the interval between hellos (default: by the lab's size)"),
	}
}

// read returns the lab's graph and options.
func (s labSetup) read(path string) (*region.Graph, lab.Options, error) {
	logger, err := s.logger()
	if err != nil {
		return nil, lab.Options{}, err
	}
	g, err := s.load(path)
	if err == nil && len(*s.active) > 0 {
		g, err = lab.WithActive(g, *s.active)
	}
	return g, lab.Options{Hello: *s.hello, Logger: logger}, err
}
