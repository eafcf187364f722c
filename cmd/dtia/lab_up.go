package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/adminnet"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/netlab"
)

func init() { register("lab", labUpCommand) }

func labUpCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "up GRAPH",
		Short: "Start a lab and keep it running",
		Long: `Start a distributor and a node for each AS, and run until Ctrl-C or 'dtia lab down'.
From another terminal, fail links and ask any node by its AS number.`,
		Example: "  dtia lab up region.txt\n  dtia lab up --netns region.txt\n  dtia lab up 20260401.as-rel2.txt.bz2 --active 3333,1103,1299",
		Args:    cobra.ExactArgs(1),
	}
	setup, target := newLabSetup(cmd), labFlags(cmd)
	setup.netns = netnsFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		g, options, err := setup.read(args[0])
		if err != nil {
			return err
		}
		listener, err := adminnet.Listen(target().Socket)
		if err != nil {
			return err
		}
		ctx, stop := context.WithCancel(cmd.Context())
		defer stop()
		var console *lab.Console
		live, err := setup.start(ctx, g, options, nil)
		if err == nil {
			console, err = lab.NewConsole(ctx, live, g)
		}
		if err != nil {
			return errors.Join(err, listener.Close())
		}
		stopServing := adminnet.Serve(listener, netlab.Handler(live, console.Handler(stop)))
		fmt.Fprint(cmd.OutOrStdout(), console.Welcome(target().Socket), netlab.Hint(live, target().Socket))
		<-ctx.Done()
		stopServing()
		return console.Close()
	}
	return cmd
}
