package main

import (
	"io"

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
		Use:     "why AS",
		GroupID: groupInspect,
		Short:   "Explain the hop that a node uses for an AS, or why it has none",
		Long: `Explain why a running node uses the first hop that it does for a destination, or
why the destination is unreachable. For each first hop that a failure has cost its
best route, it names the link, who reported it, and when. The exit status is 1 if
the destination is unreachable.`,
		Example: "  dtia why --as 3333 1930",
		Args:    cobra.ExactArgs(1),
	}
	target, query, limit, asJSON := targetFlags(cmd), queryFlags(cmd), limitFlag(cmd), cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		to, err := region.ParseASN(args[0])
		if err != nil {
			return err
		}
		q, err := query()
		if err != nil {
			return err
		}
		t, err := target(directory.Presence{})
		if err != nil {
			return err
		}
		res, err := t.Node().Why(cmd.Context(), &adminpb.WhyRequest{
			To: uint32(to), Arrival: q.Arrival.String(), NoBackup: q.NoBackup,
		})
		err = show(cmd, *asJSON, res, err, func(w io.Writer, res *adminpb.WhyResponse) error {
			return printout.Why(w, res, int(*limit))
		})
		if err == nil && len(res.GetDestination().GetFirstHops()) == 0 {
			return cli.ErrNo
		}
		return err
	}
	return cmd
}
