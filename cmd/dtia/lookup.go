package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

func init() { register("", lookupCommand) }

func lookupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "lookup ADDRESS",
		GroupID: groupInspect,
		Short:   "Find the ASes that originate an IP address",
		Long: "Find the longest match in a node's prefix map, or in files. A gateway also shows the\n" +
			"BGP routes that hold the address. The exit status is 1 if there is no match, and no route is accepted.",
		Example: "  dtia lookup 192.0.2.7 --as 3333\n  dtia lookup 2001:db8::1 --prefixes routeviews-rv6.pfx2as.gz",
		Args:    cobra.ExactArgs(1),
	}
	target, asJSON := targetFlags(cmd), cli.JSONFlag(cmd)
	files := cmd.Flags().StringArray("prefixes", nil, "look in this `file`, and ask no node (repeatable)")
	find := func(address string) (*adminpb.LookupResponse, error) {
		if len(*files) > 0 {
			m, err := cli.ReadPrefixes(cmd, *files, nil)
			if err != nil {
				return nil, err
			}
			return routeview.Lookup(m, address)
		}
		t, err := target(directory.Presence{})
		if err != nil {
			return nil, fmt.Errorf("%w; or give a file with --prefixes", err)
		}
		return t.Node().Lookup(cmd.Context(), &adminpb.LookupRequest{Address: address})
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		res, err := find(args[0])
		err = show(cmd, *asJSON, res, err, printout.Lookup)
		accepted := func(r *adminpb.BGPRoute) bool { return r.GetReason() == "" }
		if err == nil && res.GetPrefix() == "" && !slices.ContainsFunc(res.GetBgpRoutes(), accepted) {
			return cli.ErrNo
		}
		return err
	}
	return cmd
}
