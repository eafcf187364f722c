package main

import (
	"errors"
	"log/slog"
	"net/netip"
	"os/exec"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/overlay"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/remote"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/node"
)

// These hidden commands are what dtia-host and the units run on a host.
func init() {
	for _, command := range []func() *cobra.Command{
		hostNodeCommand, hostWaitCommand, hostRestartCommand, hostAdminCommand, hostSocketCommand,
	} {
		register("testbed", command)
	}
}

// hostCommand returns a command about the node that its --config names.
func hostCommand(
	name, short string, run func(cmd *cobra.Command, path string, config node.Config, args []string) error,
) *cobra.Command {
	cmd := &cobra.Command{
		Use: name, Short: short, Hidden: true, Args: cobra.NoArgs,
		Example: "  dtia testbed " + name + " --config /etc/dtia/as10/config.toml",
	}
	path := cmd.Flags().String("config", "", "the node's config `file`")
	cli.Require(cmd, "config")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		config, err := node.LoadConfig(*path)
		if err != nil {
			return err
		}
		return run(cmd, *path, config, args)
	}
	return cmd
}

func hostNodeCommand() *cobra.Command {
	var logger func() (*slog.Logger, error)
	cmd := hostCommand("host-node", "Run a node on a TUN device that is there already, and leave the host as it is",
		func(cmd *cobra.Command, path string, config node.Config, _ []string) (err error) {
			if config.Tunnel == nil {
				return errors.New("the config has no [tunnel]")
			}
			if config.Logger, err = logger(); err != nil {
				return err
			}
			if config.Tunnel.Device, err = overlay.OpenDevice(config.Tunnel.Name); err != nil {
				return err
			}
			return runNode(cmd, path, config)
		})
	logger = logFlags(cmd, "info")
	return cmd
}

func hostWaitCommand() *cobra.Command {
	var links bool
	var limit time.Duration
	cmd := hostCommand("host-wait", "Wait until a node answers and uses the keys in its folder",
		func(cmd *cobra.Command, _ string, config node.Config, _ []string) error {
			identity, err := pki.Dir(config.Keys).Identity(pki.Node, config.ASN)
			if err != nil {
				return err
			}
			api := adminnet.Target{Socket: config.AdminSocket}.Node()
			if err := remote.AwaitKeys(cmd.Context(), api, identity.Digest(), limit); err != nil || !links {
				return err
			}
			return remote.AwaitLinks(cmd.Context(), api, limit)
		})
	cmd.Flags().BoolVar(&links, "links", false, "also wait until all its links are up")
	cmd.Flags().DurationVar(&limit, "wait", 30*time.Second, "how long to wait")
	return cmd
}

func hostRestartCommand() *cobra.Command {
	var mark string
	cmd := hostCommand("host-restart", "Drain a node, restart it with the command after --, and wait for its links",
		func(cmd *cobra.Command, _ string, config node.Config, args []string) error {
			api := adminnet.Target{Socket: config.AdminSocket}.Node()
			return remote.Restart(cmd.Context(), api, mark, remote.ReadyLimit, func() error {
				restart := exec.CommandContext(cmd.Context(), args[0], args[1:]...)
				restart.Stderr = cmd.ErrOrStderr()
				return restart.Run()
			})
		})
	cmd.Args = cobra.MinimumNArgs(1)
	cmd.Flags().StringVar(&mark, "mark", "", "the `file` that exists while the drain is this command's")
	cli.Require(cmd, "mark")
	return cmd
}

func hostAdminCommand() *cobra.Command {
	return hostCommand("host-admin", "Join standard input and output to a node's admin socket",
		func(cmd *cobra.Command, _ string, config node.Config, _ []string) error {
			return remote.Relay(config.AdminSocket, cmd.InOrStdin(), cmd.OutOrStdout())
		})
}

func hostSocketCommand() *cobra.Command {
	return &cobra.Command{
		Use: "host-socket ADDRESS:PORT", Hidden: true, Args: cobra.ExactArgs(1),
		Short:   "Pass the datagrams of a UDP socket over standard input and output, for a scenario's flows",
		Example: "  dtia testbed host-socket 100.64.0.1:0",
		RunE: func(cmd *cobra.Command, args []string) error {
			at, err := netip.ParseAddrPort(args[0])
			if err != nil {
				return err
			}
			return remote.ServeSocket(at, cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
}
