package main

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
)

// needsSandbox reports whether the command must be handed to runInSandbox.
func (s labSetup) needsSandbox() bool { return *s.netns && !netns.Inside() }

// runInSandbox runs the command line again in namespaces of its own, and ends as that does.
func runInSandbox(cmd *cobra.Command) error {
	// The folder's default name holds the user's number, which is 0 inside.
	if err := os.Setenv("DTIA_RUNTIME_DIR", adminnet.RuntimeDir()); err != nil {
		return err
	}
	status, err := netns.Rerun(cmd.Context(), os.Args[1:], cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr())
	if err == nil && status != 0 {
		os.Exit(status) // The command has given its reason.
	}
	return err
}

// netnsPlatform returns the platform of a command that runs in a sandbox. Its nodes take the command's log flags.
func netnsPlatform(cmd *cobra.Command, options netlab.Options) (lab.Platform, error) {
	// The death of the process outside sends a SIGTERM for each of its threads, and none may cut the clean-up short.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGTERM)
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	node := []string{self, "node"}
	for _, name := range []string{"log-level", "log-format"} {
		node = append(node, "--"+name, cmd.Flag(name).Value.String())
	}
	options.Node, options.Log = node, cmd.ErrOrStderr()
	return netlab.New(options), nil
}
