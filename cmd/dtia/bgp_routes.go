package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

func init() {
	register("bgp", bgpReceivedCommand)
	register("bgp", bgpAnnouncedCommand)
}

const bgpFilterHelp = `

With a prefix or an address, list only the routes that hold it or lie inside it.
The exit status is 1 if a prefix or an origin is given and no route matches.`

func bgpReceivedCommand() *cobra.Command {
	query := new(adminpb.BGPQuery)
	cmd := bgpRoutesCommand(query, &cobra.Command{
		Use:   "received [PREFIX|ADDRESS]",
		Short: "List the routes that a gateway has received",
		Long:  "List the routes that BGP neighbours have announced, and why any is refused." + bgpFilterHelp,
		Example: "  dtia bgp received --as 3333 192.0.2.0/24\n  dtia bgp received --as 3333 --origin 1930\n" +
			"  dtia bgp received --as 3333 --refused",
	})
	cmd.Flags().BoolVar(&query.Refused, "refused", false, "list only the routes that are refused")
	return cmd
}

func bgpAnnouncedCommand() *cobra.Command {
	return bgpRoutesCommand(&adminpb.BGPQuery{Announced: true}, &cobra.Command{
		Use:     "announced [PREFIX|ADDRESS]",
		Short:   "List the routes that a gateway announces",
		Long:    "List the routes that a gateway has sent to its BGP neighbours." + bgpFilterHelp,
		Example: "  dtia bgp announced --as 3333 --neighbor 1299",
	})
}

func bgpRoutesCommand(query *adminpb.BGPQuery, cmd *cobra.Command) *cobra.Command {
	target, limit, asJSON := targetFlags(cmd), limitFlag(cmd), cli.JSONFlag(cmd)
	origin := cli.ASFlag(cmd, "origin", "list only the routes that this AS originates")
	neighbor := cli.ASFlag(cmd, "neighbor", "list only the routes of the sessions with this AS")
	cmd.Args = cobra.MaximumNArgs(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		t, err := target(directory.Presence{})
		if err != nil {
			return err
		}
		query.Origin, query.Neighbor = uint32(*origin), uint32(*neighbor)
		if len(args) > 0 {
			query.Prefix = args[0]
		}
		res, err := t.BGPRoutes(cmd.Context(), query, int(*limit))
		err = show(cmd, *asJSON, res, err, func(w io.Writer, res *adminpb.BGPRoutes) error {
			return printout.BGPRoutes(w, res, "--limit 0 prints all")
		})
		if err == nil && res.GetTotal() == 0 && (len(args) > 0 || *origin != 0) {
			return cli.ErrNo
		}
		return err
	}
	return cmd
}
