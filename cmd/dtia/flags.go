package main

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/pathset"
)

// queryFlags adds the flags that select which paths count.
func queryFlags(cmd *cobra.Command) func() (pathset.Query, error) {
	arrival := cmd.Flags().String("arrival", "up",
		"the `state` in which traffic arrives: up (own or from a customer), across, down or peered")
	noBackup := cmd.Flags().Bool("no-backup", false, "leave out paths over p2pbkup links")
	return func() (pathset.Query, error) {
		state, err := routeview.ParseState(*arrival)
		return pathset.Query{Arrival: state, NoBackup: *noBackup}, err
	}
}

func limitFlag(cmd *cobra.Command) *uint {
	return cmd.Flags().Uint("limit", 100, "the most rows to print, or 0 for all")
}

// targetFlags adds the flags that choose a running node. The function that it
// returns takes the node that the arguments name, if any.
func targetFlags(cmd *cobra.Command) func(directory.Presence) (adminnet.Target, error) {
	as := cmd.Flags().
		String("as", "", "the `AS` whose node to ask, in a lab or on this host; AS@REGION for one away from home")
	config := cmd.Flags().String("config", "", "ask the node that runs from this config `file`")
	socket := cmd.Flags().String("socket", "", "the `path` of a node's or lab's admin socket")
	bed := cmd.Flags().String("testbed", "", "ask the node that --as names in the testbed in this `folder`")
	cmd.MarkFlagsMutuallyExclusive("config", "socket", "testbed")
	return func(p directory.Presence) (t adminnet.Target, err error) {
		if *as != "" {
			named := p
			if p, err = directory.ParsePresence(*as); err != nil {
				return t, err
			}
			if named.AS != 0 && named != p {
				return t, fmt.Errorf("--as names %v, but the arguments %v", p, named)
			}
		}
		if cmd.Flags().Changed("testbed") {
			return testbedTarget(*bed, p)
		}
		t.Socket = *socket
		switch {
		case *config != "":
			var c node.Config
			c, err = node.LoadConfig(*config)
			t.Socket = c.AdminSocket
		case *socket == "":
			t, err = adminnet.Find(p.AS)
		}
		t.AS, t.Region = p.AS, p.Region
		return t, err
	}
}

// labFlags adds the flag that chooses a running lab.
func labFlags(cmd *cobra.Command) func() adminnet.Target {
	socket := cmd.Flags().
		String("socket", "", "the `path` of the lab's admin socket (default lab.sock in the runtime folder)")
	return func() adminnet.Target { return adminnet.Target{Socket: cmp.Or(*socket, adminnet.LabSocket())} }
}

// showCommand makes cmd ask a node one question and print the answer.
func showCommand[M proto.Message](
	cmd *cobra.Command, call func(context.Context, adminnet.Target) (M, error), text func(io.Writer, M) error,
) *cobra.Command {
	target, asJSON := targetFlags(cmd), cli.JSONFlag(cmd)
	cmd.GroupID, cmd.Args = groupInspect, cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		t, err := target(directory.Presence{})
		if err != nil {
			return err
		}
		answer, err := call(cmd.Context(), t)
		return show(cmd, *asJSON, answer, err, text)
	}
	return cmd
}

// show prints the answer of an API call, or returns its error.
func show[M proto.Message](cmd *cobra.Command, asJSON bool, answer M, err error, text func(io.Writer, M) error) error {
	switch {
	case err != nil:
		return adminnet.Plain(err)
	case asJSON:
		return printout.JSON(cmd.OutOrStdout(), answer)
	}
	return cli.WriteText(cmd, func(w io.Writer) error { return text(w, answer) })
}
