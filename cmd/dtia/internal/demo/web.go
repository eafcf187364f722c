package demo

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/dtia-routing/dtia/internal/lab"
)

// webHello is slow enough that a browser starting on the same machine fails no link.
const webHello = 250 * time.Millisecond

const invitation = `%d real nodes are up. Open their map, and stop them with Ctrl-C:

  %s

Things to try:

  1. Click the link 10-102. AS102 has another provider, so few need to know.
  2. Pick paths from 102 to 105, and send a probe.
  3. Click the tier-1 peering 1-2. That splits the region.
  4. Save the timeline, and run it again without a browser:

     dtia demo --graph > demo.txt
     dtia lab test demo.txt map.scenario
`

// Serve runs the demo's region with its map on an address, until ctx ends.
func Serve(ctx context.Context, w io.Writer, address string) error {
	g, err := Graph("")
	if err != nil {
		return err
	}
	page, err := lab.NewMap(address)
	if err != nil {
		return err
	}
	defer page.Close()
	live, err := lab.Start(ctx, g, lab.Options{Hello: webHello, OnEvent: page.Note})
	if err != nil {
		return err
	}
	console, err := lab.NewConsole(ctx, live, g)
	if err != nil {
		return err
	}
	fmt.Fprintf(w, invitation, g.Len(), page.Serve(ctx, console, ""))
	<-ctx.Done()
	return console.Close()
}
