package main

import (
	"context"
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/region"
)

// patience bounds every wait for a daemon.
const patience = time.Minute

var errNoCrossing = errors.New("no ping has crossed the link both ways")

// awaitCrossing calls first, and returns the time by which pings had crossed a link both ways.
func awaitCrossing(
	ctx context.Context, hosts map[region.ASN]*netlab.Host, link region.Link, limit time.Duration, first func() error,
) (both time.Time, err error) {
	crossed := make(chan time.Time, 2)
	for at, far := range map[region.ASN]region.ASN{link.A: link.B, link.B: link.A} {
		end, err := hosts[at].Capture(hosts[at].Ports[far], unix.IPPROTO_UDP, 0)
		if err != nil {
			return both, err
		}
		// Closing a packet socket takes milliseconds, which must not be counted.
		defer func() { go end.Close() }()
		go func() {
			if at, ok := firstPing(end); ok {
				crossed <- at
			}
		}()
	}
	if err := first(); err != nil {
		return both, err
	}
	for range cap(crossed) {
		select {
		case at := <-crossed:
			if at.After(both) {
				both = at
			}
		case <-time.After(limit):
			return both, errNoCrossing
		case <-ctx.Done():
			return both, ctx.Err()
		}
	}
	return both, nil
}

// firstPing returns when pings began to arrive. It knows them as three packets of one size a little above
// pingSize, since a single packet of a handshake may have such a size too.
func firstPing(capture *os.File) (began time.Time, ok bool) {
	const maxOverhead, enough = 200, 3
	packet := make([]byte, pingSize+maxOverhead)
	for size, count := 0, 0; count < enough; {
		switch n, err := capture.Read(packet); {
		case err != nil:
			return began, false
		case n == size:
			count++
		case n > pingSize && n < len(packet):
			size, count, began = n, 1, time.Now()
		}
	}
	return began, true
}
