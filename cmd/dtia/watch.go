package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

func init() { register("", watchCommand) }

func watchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "watch",
		GroupID: groupInspect,
		Short:   "Show a node's state, then each event as it happens",
		Example: "  dtia watch --as 3333\n  dtia watch --as 3333 --json   # one object a line",
		Args:    cobra.NoArgs,
	}
	target, asJSON := targetFlags(cmd), cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		t, err := target(directory.Presence{})
		if err != nil {
			return err
		}
		stream, err := t.Node().Watch(cmd.Context(), &adminpb.WatchRequest{})
		if err != nil {
			return adminnet.Plain(err)
		}
		defer stream.Close()
		for err == nil && stream.Receive() {
			if *asJSON {
				err = printout.JSONLine(cmd.OutOrStdout(), stream.Msg())
			} else {
				err = printout.Watch(cmd.OutOrStdout(), stream.Msg())
			}
		}
		if err != nil || cmd.Context().Err() != nil {
			return err
		}
		return adminnet.Plain(stream.Err())
	}
	return cmd
}
