package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

func init() { register("", linkCommand) }

// change is something done to a link or a node. A lab tells how the region took it.
type change func(cmd *cobra.Command, t adminnet.Target, neighbor directory.Presence) (*adminpb.RunResponse, error)

func linkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "link",
		GroupID: groupInspect,
		Short:   "Fail, repair or drain a link",
		Long: `A link is written as its two ends, A B or A-B, and the node at A is asked. Where
--as, --config or --socket names the node, the neighbour alone will do. The ends of
a border link are written AS@REGION.

down and up act below QUIC, so the nodes must notice by themselves. Outside a lab
the node's config must have allow_faults = true. drain and undrain are for
maintenance: both ends know at once, and a drain outlasts a restart.`,
		Example: "  dtia link down 13 115\n  dtia link up 115 --config as13.toml",
	}
	set := func(up bool) change {
		return func(cmd *cobra.Command, t adminnet.Target, n directory.Presence) (*adminpb.RunResponse, error) {
			res, err := t.SetLink(cmd.Context(), n, up)
			if res == nil && err == nil && !up {
				warnOfKernelTraffic(cmd, t)
			}
			return res, err
		}
	}
	cmd.AddCommand(
		linkChangeCommand("down", "Make a link drop every packet, silently",
			"The link now drops every packet between the nodes.", set(false)),
		linkChangeCommand("up", "Make a failed link work again", "The link passes packets again.", set(true)),
		linkChangeCommand("drain", "Take a link out of service for maintenance",
			"The link is out of service.", drain(true)),
		linkChangeCommand("undrain", "Put a drained link back in service",
			"The link is back in service.", drain(false)),
	)
	return cmd
}

// warnOfKernelTraffic says what an injected fault does not reach. A node that does not answer gets no warning.
func warnOfKernelTraffic(cmd *cobra.Command, t adminnet.Target) {
	status, _ := t.Node().Status(cmd.Context(), &adminpb.StatusRequest{})
	if status.GetKernel() != nil && status.GetTunnel() == nil {
		cmd.PrintErrln("warning: the kernel's IP traffic goes on over the link until the nodes notice and reroute it")
	}
}

func linkChangeCommand(name, short, done string, do change) *cobra.Command {
	cmd := &cobra.Command{
		Use: name + " [A] B", Short: short, Example: "  dtia link " + name + " 13 115", Args: cobra.RangeArgs(1, 2),
	}
	return changeCommand(cmd, done, do)
}

// changeCommand makes cmd apply a change to the link that its arguments name, or with none to a node.
func changeCommand(cmd *cobra.Command, done string, do change) *cobra.Command {
	target, asJSON := targetFlags(cmd), cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 1 && !strings.Contains(args[0], "@") {
			args = strings.SplitN(args[0], "-", 2)
		}
		var ends [2]directory.Presence
		for i, arg := range args {
			var err error
			if ends[2-len(args)+i], err = directory.ParsePresence(arg); err != nil {
				return err
			}
		}
		t, err := target(ends[0])
		if err != nil {
			return err
		}
		res, err := do(cmd, t, ends[1])
		if res != nil {
			return showOutcome(cmd, *asJSON, res, err)
		}
		return show(cmd, *asJSON, &adminpb.RunResponse{}, err, func(w io.Writer, _ *adminpb.RunResponse) error {
			_, err := fmt.Fprintln(w, done)
			return err
		})
	}
	return cmd
}

// showOutcome prints how a lab took some steps. A failed expectation makes the answer no.
func showOutcome(cmd *cobra.Command, asJSON bool, res *adminpb.RunResponse, err error) error {
	if err = show(cmd, asJSON, res, err, printout.Outcome); err == nil && len(res.GetFailures()) > 0 {
		return cli.ErrNo
	}
	return err
}
