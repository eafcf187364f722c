package main

import (
	"cmp"
	"io"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

func init() { register("", tracerouteCommand) }

func tracerouteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "traceroute AS|ADDRESS",
		GroupID: groupInspect,
		Short:   "Show each step of a probe",
		Long: `Send a probe and show each node that it came to, the relationship of the link, any
returns and the round-trip times. From a node with a tunnel, a probe for an address
goes as an IP packet would, as far as the gateway where it leaves by BGP. The exit
status is 1 if it is neither delivered nor leaves so.`,
		Example: "  dtia traceroute --as 3333 1930\n  dtia traceroute --as 3333 1930 --via 1103,20965 --strict",
		Args:    cobra.ExactArgs(1),
	}
	target, request, asJSON := targetFlags(cmd), probeFlags(cmd), cli.JSONFlag(cmd)
	names := cli.NamesFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		req, errRequest := request(args[0])
		t, errTarget := target(directory.Presence{})
		known, errNames := names()
		if err := cmp.Or(errRequest, errTarget, errNames); err != nil {
			return err
		}
		req.TimeSteps = true
		res, err := t.Node().Probe(cmd.Context(), req)
		known = known.Only(printout.ProbeASes(res)...)
		err = showNamed(cmd, *asJSON, res, err, known, func(w io.Writer, res *adminpb.ProbeResponse) error {
			return printout.Traceroute(w, res, known)
		})
		if err == nil && !gotThrough(res) {
			return cli.ErrNo
		}
		return err
	}
	return cmd
}

// gotThrough reports whether a probe came as far as nodes can take it towards its destination.
func gotThrough(res *adminpb.ProbeResponse) bool {
	return res.GetOutcome() == adminpb.ProbeOutcome_PROBE_OUTCOME_DELIVERED ||
		res.GetOutcome() == adminpb.ProbeOutcome_PROBE_OUTCOME_EXITED
}
