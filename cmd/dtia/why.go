package main

import (
	"errors"
	"fmt"
	"io"
	"net/netip"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("", whyCommand) }

func whyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "why AS|ADDRESS",
		GroupID: groupInspect,
		Short:   "Explain the hop that a node uses for an AS or an address, or why it has none",
		Long: `Explain why a running node uses the first hop that it does for a destination, or
why the destination is unreachable. For each first hop that a failure has cost its
best route, it names the link, who reported it, and when. The exit status is 1 if
the destination is unreachable.

For an address it also says whose that is, and which BGP routes a gateway holds or
has refused for it. It sends one probe, to find the exit that serves the address.`,
		Example: "  dtia why --as 3333 1930\n  dtia why --as 3333 192.0.2.7",
		Args:    cobra.ExactArgs(1),
	}
	target, query, limit, asJSON := targetFlags(cmd), queryFlags(cmd), limitFlag(cmd), cli.JSONFlag(cmd)
	names := cli.NamesFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		req := new(adminpb.WhyRequest)
		if _, err := netip.ParseAddr(args[0]); err == nil {
			req.Address = args[0]
		} else if to, err := region.ParseASN(args[0]); err == nil {
			req.To = uint32(to)
		} else {
			return fmt.Errorf("%w; nor is it an IP address", err)
		}
		q, err := query()
		if err != nil {
			return err
		}
		known, err := names()
		if err != nil {
			return err
		}
		t, err := target(directory.Presence{})
		if err != nil {
			return err
		}
		req.Arrival, req.NoBackup = q.Arrival.String(), q.NoBackup
		res, err := t.Node().Why(cmd.Context(), req)
		if err == nil && req.GetAddress() != "" && res.GetLookup() == nil {
			return errors.New("the node's release explains only ASes; 'dtia lookup' finds the AS of an address")
		}
		known = known.Only(printout.WhyASes(res, int(*limit))...)
		err = showNamed(cmd, *asJSON, res, err, known, func(w io.Writer, res *adminpb.WhyResponse) error {
			if req.GetAddress() != "" {
				return printout.WhyAddress(w, res, int(*limit))
			}
			return errors.Join(printout.Why(w, res, int(*limit)), printout.RoutesOfOrigin(w, req.GetTo(), res.GetBgp()))
		})
		if err == nil && !*asJSON {
			err = printout.Names(cmd.OutOrStdout(), known)
		}
		reached := len(res.GetDestination().GetFirstHops()) > 0
		if res.GetProbe() != nil {
			reached = gotThrough(res.GetProbe())
		}
		if err == nil && !reached {
			return cli.ErrNo
		}
		return err
	}
	return cmd
}
