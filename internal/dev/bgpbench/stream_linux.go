package main

import (
	"errors"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/flow"
	"github.com/dtia-routing/dtia/internal/lab/netlab"
)

const (
	pingInterval = 2 * time.Millisecond
	// pingSize, of the UDP payload, tells pings from hellos also where a tunnel has encrypted them.
	pingSize = 700
)

// startStream starts a steady run of pings, which are UDP datagrams that the far host sends back.
func startStream(from, to *netlab.Host) (*flow.Flow, error) {
	sender, err := from.Listen(from.IPv4())
	if err != nil {
		return nil, err
	}
	echo, err := to.Listen(to.IPv4())
	if err != nil {
		return nil, errors.Join(err, sender.Close())
	}
	return flow.StartRoundTrip(sender, echo, flow.Options{Rate: int(time.Second / pingInterval), Size: pingSize}), nil
}
