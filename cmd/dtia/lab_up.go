package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/internal/web"
)

func init() { register("lab", labUpCommand) }

func labUpCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "up GRAPH",
		Short: "Start a lab and keep it running",
		Long: `Start a distributor and a node for each AS, and run until Ctrl-C or 'dtia lab down'.
Fail links on its map in a browser, or from another terminal, where you can also
ask any node by its AS number.`,
		Example: "  dtia lab up region.txt\n  dtia lab up --detach --netns region.txt\n" +
			"  dtia lab up 20260401.as-rel2.txt.bz2 --active 3333,1103,1299",
		Args: cobra.ExactArgs(1),
	}
	setup, target := newLabSetup(cmd), labFlags(cmd)
	asJSON := cmd.Flags().Bool("json", false, "once the lab is up, print its socket and the map's address as JSON")
	setup.netns = netnsFlag(cmd)
	served, address := webFlags(cmd, true)
	background := cmd.Flags().BoolP("detach", "d", false, "return once the lab is up, and leave it running")
	enterSandbox := cmd.PreRunE
	cmd.PreRunE = func(cmd *cobra.Command, args []string) error {
		if *background && !isDetached() {
			return nil
		}
		if *served && *setup.netns.on && !netns.Inside() {
			if err := web.HandOver(*address); err != nil {
				return err
			}
		}
		return enterSandbox(cmd, args)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *background && !isDetached() {
			return detach(cmd, target().Socket)
		}
		g, options, err := setup.read(args[0])
		if err != nil {
			return err
		}
		var page *lab.Map
		if *served {
			if page, err = lab.NewMap(*address); err != nil {
				return err
			}
			defer page.Close()
			options.OnEvent = page.Note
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
		welcome := console.Welcome(target().Socket) + netlab.Hint(live, target().Socket)
		up := struct {
			Socket string `json:"socket"`
			Map    string `json:"map,omitempty"`
		}{Socket: target().Socket}
		if *served {
			up.Map = page.Serve(ctx, console, up.Socket)
			welcome += "\nOr open its map: " + up.Map + "\n"
		}
		err = cli.WriteResult(cmd, up, *asJSON, func(w io.Writer) { fmt.Fprint(w, welcome) })
		if err == nil && *background {
			_, err = io.WriteString(cmd.OutOrStdout(), readyMark)
		}
		if err == nil {
			<-ctx.Done()
		}
		stop()
		stopServing()
		return errors.Join(err, console.Close())
	}
	return cmd
}

// webFlags adds the flags of a command that can serve the map.
func webFlags(cmd *cobra.Command, byDefault bool) (served *bool, address *string) {
	return cmd.Flags().Bool("web", byDefault, "serve the map, a page on which to fail links and watch the packets"),
		cmd.Flags().String("web-listen", web.DefaultAddress, "the map's `address`; port 0 is any free one")
}
