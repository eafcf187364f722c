package main

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/internal/adminnet"
	"github.com/dtia-routing/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/routeview"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// queryFlags adds the flags that select which paths count.
func queryFlags(cmd *cobra.Command) func() (pathset.Query, error) {
	arrival := cmd.Flags().String("arrival", "up", "the `state` in which traffic arrives: up (own or from a customer), across, down or peered")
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
// returns takes the AS that the arguments name, or 0.
func targetFlags(cmd *cobra.Command) func(region.ASN) (adminnet.Target, error) {
	as := cli.ASFlag(cmd, "as", "the node to ask, in a lab or on this host")
	config := cmd.Flags().String("config", "", "ask the node that runs from this config `file`")
	socket := cmd.Flags().String("socket", "", "the admin socket of a node or lab")
	cmd.MarkFlagsMutuallyExclusive("config", "socket")
	return func(named region.ASN) (adminnet.Target, error) {
		a := cmp.Or(named, *as)
		switch {
		case *as != 0 && *as != a:
			return adminnet.Target{}, fmt.Errorf("--as names %v, but the arguments %v", *as, a)
		case *config != "":
			c, err := node.LoadConfig(*config)
			return adminnet.Target{Socket: c.AdminSocket, AS: a}, err
		case *socket != "":
			return adminnet.Target{Socket: *socket, AS: a}, nil
		}
		return adminnet.Find(a)
	}
}

// labFlags adds the flag that chooses a running lab.
func labFlags(cmd *cobra.Command) func() adminnet.Target {
	socket := cmd.Flags().String("socket", "", "the lab's admin socket (default lab.sock in the runtime folder)")
	return func() adminnet.Target { return adminnet.Target{Socket: cmp.Or(*socket, adminnet.LabSocket())} }
}

// showCommand makes cmd ask a node one question and print the answer.
func showCommand[M proto.Message](cmd *cobra.Command, call func(context.Context, adminnet.Target) (M, error), text func(io.Writer, M) error) *cobra.Command {
	target, asJSON := targetFlags(cmd), cli.JSONFlag(cmd)
	cmd.GroupID, cmd.Args = groupInspect, cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		t, err := target(0)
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
	return text(cmd.OutOrStdout(), answer)
}
