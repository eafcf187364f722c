package demo

import (
	"context"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/dtia-routing/dtia/internal/lab"
)

// webHello is slow enough that a browser starting on the same machine fails no link.
const webHello = 250 * time.Millisecond

const invitation = `%d real nodes are up. Open their map, and stop them with Ctrl-C:

  %s

Things to try:

  1. Click the link 10-102. AS102 has another provider, so few need to know.
  2. Pick paths from 102 to 105, and send a probe. Start a flow, and fail a link under it.
  3. Click the tier-1 peering 1-2. That splits the region.
  4. Save the timeline, and run it again without a browser:

     dtia demo --graph > demo.txt
     dtia lab test demo.txt map.scenario
`

// Serve runs the demo's region until ctx ends, with its map on an address. Commands reach it through the
// listener, which may be nil.
func Serve(ctx context.Context, w io.Writer, address string, listener net.Listener) error {
	g, err := Graph("")
	if err != nil {
		return err
	}
	invite := func(_ lab.Live, mapURL string) error {
		_, err := fmt.Fprintf(w, invitation, g.Len(), mapURL)
		if listener != nil {
			fmt.Fprintln(w, "\nCommands work on it too, from another terminal: dtia link down 1 2")
		}
		return err
	}
	server := lab.Server{Listener: listener, MapAddress: address, Up: invite}
	return server.Run(ctx, g, nil, lab.Options{Hello: webHello, Tunnel: true})
}
