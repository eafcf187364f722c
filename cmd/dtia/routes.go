package main

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("", routesCommand) }

func routesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "routes",
		GroupID: groupInspect,
		Short:   "Show a node's first hops",
		Long: `Show a running node's first hops to each destination that it reaches. With --to,
show the best route by each first hop, or why there is none; the exit status is
then 1 if the destination is unreachable. A gateway adds the BGP routes that the
destination originates.`,
		Example: "  dtia routes --as 3333\n  dtia routes --as 3333 --to 1930",
		Args:    cobra.NoArgs,
	}
	target, query, limit, asJSON := targetFlags(cmd), queryFlags(cmd), limitFlag(cmd), cli.JSONFlag(cmd)
	to := cli.ASFlag(cmd, "to", "show the routes to this AS")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		q, err := query()
		if err != nil {
			return err
		}
		t, err := target(directory.Presence{})
		if err != nil {
			return err
		}
		res, err := t.Routes(cmd.Context(),
			&adminpb.RoutesRequest{To: uint32(*to), Arrival: q.Arrival.String(), NoBackup: q.NoBackup}, int(*limit))
		err = show(cmd, *asJSON, res, err, func(w io.Writer, res *adminpb.RoutesResponse) error {
			if *to != 0 {
				return errors.Join(printout.Routes(w, region.ASN(res.GetFrom()), res.GetDestinations()[0], int(*limit)),
					printout.RoutesOfOrigin(w, uint32(*to), res.GetBgp()))
			}
			return printout.Destinations(w, res.GetDestinations(), res.GetMore())
		})
		if err == nil && *to != 0 && len(res.GetDestinations()[0].GetFirstHops()) == 0 {
			return cli.ErrNo
		}
		return err
	}
	return cmd
}
