package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/daemon"
	"github.com/dtia-routing/dtia/graphdist"
)

func init() { register("", distributorCommand) }

func distributorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "distributor",
		GroupID: groupDeploy,
		Short:   "Store signed graphs and push them to nodes",
		Long: `Run a distributor until SIGTERM or SIGINT. It holds no signing key. SIGHUP reloads
the keys. Flags override the config file, whose keys docs/publishing.md lists.`,
		Example: `  dtia distributor --keys keys --state-dir state
  dtia distributor --keys keys --state-dir state --gossip 192.0.2.2:4181 --join 192.0.2.1:4181
  dtia distributor --config distributor.toml`,
		Args: cobra.NoArgs,
	}
	var given graphdist.Config
	flags, logger := cmd.Flags(), logFlags(cmd, "info")
	path := flags.String("config", "", "the TOML config `file`")
	flags.StringArrayVar(&given.Keys, "keys", nil, "the keys `folder` of a region to serve (repeatable)")
	flags.StringVar(&given.StateDir, "state-dir", "", "the `folder` to store graphs in")
	flags.StringVar(&given.Listen, "listen", "", "the UDP `address` for nodes and publishers (default :4180)")
	flags.StringVar(&given.Gossip, "gossip", "", "the TCP and UDP `address` on which replicas meet")
	flags.StringSliceVar(&given.Join, "join", nil, "the gossip `addresses` of other replicas")
	flags.StringVar(&given.Advertise, "advertise", "", "the `IP` address at which other replicas reach this one")
	flags.StringVar(&given.Metrics, "metrics", "", "serve /metrics, /healthz and /readyz on this TCP `address`")
	cmd.MarkFlagsOneRequired("config", "keys")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		var c graphdist.Config
		if *path != "" {
			if c, err = graphdist.LoadConfig(*path); err != nil {
				return err
			}
		}
		c.StateDir = cmp.Or(given.StateDir, c.StateDir)
		c.Listen = cmp.Or(given.Listen, c.Listen)
		c.Metrics = cmp.Or(given.Metrics, c.Metrics)
		c.Gossip, c.Advertise = cmp.Or(given.Gossip, c.Gossip), cmp.Or(given.Advertise, c.Advertise)
		if given.Keys != nil {
			c.Keys = given.Keys
		}
		if given.Join != nil {
			c.Join = given.Join
		}
		if c.Logger, err = logger(); err != nil {
			return err
		}
		return daemon.Run(cmd.Context(), c.Logger, func() (daemon.Service, error) {
			d, err := graphdist.Start(c)
			return daemon.Service{Reload: d.Reload, Close: d.Close}, err
		})
	}
	return cmd
}
