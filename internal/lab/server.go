package lab

import (
	"context"
	"errors"
	"net"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/region"
)

// Server keeps a lab up for other terminals and for a browser.
type Server struct {
	// Listener, if set, gets the lab's own API and that of each node. Run closes it, once the lab has gone.
	Listener net.Listener
	// MapAddress, unless empty, is where the map is served.
	MapAddress string
	// Names, if any, are shown on the map.
	Names map[region.ASN]string
	// Up is called once the lab has settled, with the address at which to open the map.
	Up func(live Live, mapURL string) error
}

// Run opens a lab, and runs it until ctx ends or a client stops it.
func (s Server) Run(ctx context.Context, g *region.Graph, plan *scenario.Plan, options Options) (err error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	api := &service{lab: ctx, stop: stop, up: make(chan struct{})}
	if s.Listener != nil {
		defer adminnet.Serve(s.Listener, api.handler(options.Platform))()
	}
	var page *Map
	if s.MapAddress != "" {
		if page, err = NewMap(s.MapAddress); err != nil {
			return err
		}
		defer page.Close()
		page.server.Names = s.Names
		if plan == nil {
			options.OnEvent = page.Note
		} else {
			options.onEventIn = page.noteIn
		}
	}
	live, err := Open(ctx, g, plan, options)
	if err != nil {
		return err
	}
	if api.console, err = NewConsole(ctx, live, g); err != nil {
		return err
	}
	mapURL := ""
	if page != nil {
		mapURL = page.Serve(ctx, api.console)
	}
	close(api.up)
	if err = s.Up(live, mapURL); err == nil {
		<-ctx.Done()
	}
	stop(nil)
	return errors.Join(err, api.console.Close())
}
