package main

import (
	"cmp"
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/region"
)

// netnsSetup is the flag --netns of a command that starts a lab.
type netnsSetup struct {
	cmd *cobra.Command
	on  *bool
}

// netnsFlag adds the flag to a command that has --regions and the log's flags.
// With it, the command's RunE runs in a sandbox only.
func netnsFlag(cmd *cobra.Command) netnsSetup {
	s := netnsSetup{
		cmd, cmd.Flags().
			Bool("netns", false, "run each AS as a process in a network namespace, with real IP traffic (Linux)"),
	}
	cmd.MarkFlagsMutuallyExclusive("netns", "regions")
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		if !*s.on {
			return nil
		}
		status, done, err := netlab.Enter(cmd.Context(), cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		if socket := cmd.Flag("socket"); err != nil && socket != nil {
			adminnet.RemoveStale(cmp.Or(socket.Value.String(), adminnet.LabSocket()))
		}
		if done && err == nil {
			os.Exit(status)
		}
		return err
	}
	return s
}

func (s netnsSetup) start(
	ctx context.Context, g *region.Graph, options lab.Options, script *scenario.Script,
) (lab.Live, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	node := []string{self, "node"}
	for _, name := range []string{"log-level", "log-format"} {
		node = append(node, "--"+name, s.cmd.Flag(name).Value.String())
	}
	return netlab.Open(ctx, g, netlab.Options{
		Node: node, Log: s.cmd.ErrOrStderr(), Logger: options.Logger, Hello: options.Hello, Prefixes: options.Prefixes,
	}, script)
}
