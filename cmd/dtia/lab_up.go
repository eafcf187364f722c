package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/internal/web"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("lab", labUpCommand) }

func labUpCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "up GRAPH",
		Short: "Start a lab and keep it running",
		Long: `Start a distributor and a node for each AS, and run until Ctrl-C or 'dtia lab down'.
Fail links on its map in a browser, or from another terminal, where you can also
ask any node by its AS number.`,
		Example: "  dtia lab up region.txt\n  dtia lab up --detach --netns --tunnel region.txt\n" +
			"  dtia lab up 20260401.as-rel2.txt.bz2 --active 3333,1103,1299",
		Args: cobra.ExactArgs(1),
	}
	setup, target := newLabSetup(cmd), labFlags(cmd)
	asJSON := cmd.Flags().Bool("json", false, "once the lab is up, print its socket and the map's address as JSON")
	background := cmd.Flags().BoolP("detach", "d", false, "return once the lab is up, and leave it running")
	served, address := webFlags(cmd, true)
	readNames := cli.NamesFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		socket := target().Socket
		switch {
		case *background && !isDetached():
			return detach(cmd, socket)
		case !*served:
			*address = ""
		case setup.needsSandbox():
			if err := web.HandOver(*address); err != nil {
				return err
			}
		}
		if setup.needsSandbox() {
			defer adminnet.RemoveStale(socket)
			return runInSandbox(cmd)
		}
		g, options, err := setup.read(args[0])
		if err != nil {
			return err
		}
		plan, err := setup.plan(g, nil)
		if err != nil {
			return err
		}
		names, err := readNames()
		if err != nil {
			return err
		}
		listener, err := adminnet.Listen(socket)
		if err != nil {
			return err
		}
		announce := func(live lab.Live, mapURL string) error {
			up := labUp{Socket: socket, Map: mapURL}
			err := cli.WriteResult(cmd, up, *asJSON, func(w io.Writer) { up.welcome(w, live, g, options) })
			if err == nil && *background {
				_, err = io.WriteString(cmd.OutOrStdout(), readyMark)
			}
			return err
		}
		server := lab.Server{Listener: listener, MapAddress: *address, Names: names, Up: announce}
		return server.Run(cmd.Context(), g, plan, options)
	}
	return cmd
}

// labUp says where a lab is.
type labUp struct {
	Socket string `json:"socket"`
	Map    string `json:"map,omitempty"`
}

// welcome says that the lab is up, and what to try on it.
func (up labUp) welcome(w io.Writer, live lab.Live, g *region.Graph, options lab.Options) {
	option := ""
	if up.Socket != adminnet.LabSocket() {
		option = " --socket " + up.Socket
	}
	suggest := func(format string, args ...any) {
		fmt.Fprintf(w, "  dtia %s%s\n", fmt.Sprintf(format, args...), option)
	}
	nodes, routers := live.Presences(), ""
	if b := scenario.BGPOf(live); b != nil {
		routers = fmt.Sprintf(", %d ASes with BGP", len(b.ASes()))
	}
	fmt.Fprintf(w, "The lab is up: %d nodes%s, hellos every %v, admin socket %s\nFrom any terminal, try:\n\n",
		len(nodes), routers, live.Hello(), up.Socket)
	suggest("lab status")
	first, last := g.ASNs()[0], g.ASNs()[g.Len()-1]
	if len(nodes) > 0 {
		first, last = nodes[0].AS, nodes[len(nodes)-1].AS
		suggest("routes --as %d", first)
		suggest("watch --as %d", first)
	}
	if len(options.BGP) > 0 {
		suggest("lab bgp %d", options.BGP[0])
	}
	if links := lab.TopologyOf(g, "").Links; len(links) > 0 {
		a, b := links[0][0].AS, links[0][1].AS
		suggest("link down %d %d", a, b)
		if options.Tunnel {
			suggest("lab do 'flow %d %d; wait 1s; expect lost <= 0'", a, b)
		}
	}
	suggest("lab down")
	if options.Platform != nil {
		fmt.Fprintf(w, "\nEach AS is a host with real IP traffic:\n\n"+
			"  dtia lab exec %d%s -- ping $(dtia lab address %d%[2]s)\n", first, option, last)
	}
	if up.Map != "" {
		fmt.Fprintf(w, "\nOr open its map: %s\n", up.Map)
	}
}

// webFlags adds the flags of a command that can serve the map.
func webFlags(cmd *cobra.Command, byDefault bool) (served *bool, address *string) {
	return cmd.Flags().Bool("web", byDefault, "serve the map, a page on which to fail links and watch the packets"),
		cmd.Flags().String("web-listen", web.DefaultAddress, "the map's `address`; port 0 is any free one")
}
