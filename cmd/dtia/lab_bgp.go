package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/bgpdaemon"
	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("lab", labBGPCommand) }

func labBGPCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bgp AS [COMMAND]...",
		Short: "Print the config of a lab's BGP daemon, or give it a command",
		Long: `In a lab that was started with --bgp, print the config of an AS that runs BIRD or FRR.
With a command, print the daemon's answer, as birdc or vtysh would.`,
		Example: "  dtia lab bgp 1\n  dtia lab bgp 1 show route all\n  dtia lab bgp 1 show bgp summary",
		Args:    cobra.MinimumNArgs(1),
	}
	target := labFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		a, err := region.ParseASN(args[0])
		if err != nil {
			return err
		}
		host, err := netlab.FindHost(cmd.Context(), target(), a)
		if err != nil {
			return err
		}
		if host.GetBgpDaemon() == "" {
			return fmt.Errorf("%v runs a node, and no BGP daemon: try 'dtia bgp received --as %[1]d'", a)
		}
		if len(args) == 1 {
			config, err := os.ReadFile(filepath.Join(host.GetBgpDirectory(), bgpdaemon.ConfigFile))
			_, errWrite := cmd.OutOrStdout().Write(config)
			return cmp.Or(err, errWrite)
		}
		daemon, err := bgpdaemon.ByName(host.GetBgpDaemon())
		if err != nil {
			return err
		}
		answer, err := daemon.Ask(cmd.Context(), host.GetBgpDirectory(), strings.Join(args[1:], " "))
		if err != nil {
			return fmt.Errorf("asking %v at %v: %w", daemon, a, err)
		}
		_, err = io.WriteString(cmd.OutOrStdout(), answer)
		return err
	}
	return cmd
}

// bgpSetup holds the flags that make some ASes of a lab run BGP.
type bgpSetup struct {
	ases            []string
	daemon, configs string
}

func (s *bgpSetup) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringSliceVar(&s.ases, "bgp", nil,
		"run a BGP daemon and no node for these ASes, given as `AS,...` or all (with --netns --tunnel)")
	flags.StringVar(&s.daemon, "bgp-daemon", "bird", "the `daemon` for --bgp: bird or frr")
	flags.StringVar(&s.configs, "bgp-configs", "", "save the configs of the daemons and the gateways in this `folder`")
	cmd.MarkFlagsMutuallyExclusive("bgp", "active")
	cmd.MarkFlagsMutuallyExclusive("bgp", "regions")
}

// apply adds the flags to the options, and returns the graph to run.
func (s *bgpSetup) apply(
	cmd *cobra.Command, g *region.Graph, options *lab.Options, platform *netlab.Options,
) (_ *region.Graph, err error) {
	if len(s.ases) == 0 {
		if cmd.Flags().Changed("bgp-daemon") || cmd.Flags().Changed("bgp-configs") {
			return nil, errors.New("--bgp-daemon and --bgp-configs need --bgp, with the ASes that run BGP")
		}
		return g, nil
	}
	for _, text := range s.ases {
		if text = strings.TrimSpace(text); strings.EqualFold(text, "all") {
			options.BGP = append(options.BGP, g.ASNs()...)
			continue
		}
		a, err := region.ParseASN(text)
		if err != nil {
			return nil, fmt.Errorf("--bgp: %w", err)
		}
		options.BGP = append(options.BGP, a)
	}
	platform.ConfigDir = s.configs
	if platform.Daemon, err = bgpdaemon.ByName(s.daemon); err != nil {
		return nil, err
	}
	return lab.WithBGP(g, options.BGP)
}
