package main

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/region"
)

// footprint is what an idle daemon costs.
type footprint struct {
	// Memory is in MiB.
	rss, maxRSS, maxPrivate float64
	// These are means over the daemons: percent of a core, and counts a second.
	cpu, wakeups, packets float64
}

// tally is what all daemons have used so far.
type tally struct {
	at           time.Time
	cpu          time.Duration
	wakeups      int
	packets      uint64
	rss, private []float64
}

func takeTally(s *system) (tally, error) {
	t := tally{at: time.Now()}
	for a, p := range s.Processes() {
		u, err := p.Usage()
		if err != nil {
			return t, err
		}
		sent, err := packetsSent(s.Hosts(), a)
		if err != nil {
			return t, err
		}
		t.cpu, t.wakeups, t.packets = t.cpu+u.CPU, t.wakeups+u.Wakeups, t.packets+sent
		t.rss, t.private = append(t.rss, float64(u.Resident)/(1<<20)), append(t.private, float64(u.Private)/(1<<20))
	}
	return t, nil
}

func packetsSent(hosts map[region.ASN]*netlab.Host, a region.ASN) (sent uint64, err error) {
	for _, index := range hosts[a].Ports {
		link, err := hosts[a].Netlink.LinkByIndex(index)
		if err != nil {
			return 0, err
		}
		sent += link.Attrs().Statistics.TxPackets
	}
	return sent, nil
}

func (f *footprint) measure(ctx context.Context, s *system, d time.Duration) error {
	before, errBefore := takeTally(s)
	errSleep := quicnet.Sleep(ctx, d)
	after, errAfter := takeTally(s)
	if err := errors.Join(errBefore, errSleep, errAfter); err != nil {
		return err
	}
	daemonSeconds := after.at.Sub(before.at).Seconds() * float64(len(after.rss))
	*f = footprint{
		rss: median(after.rss), maxRSS: slices.Max(after.rss), maxPrivate: slices.Max(after.private),
		cpu:     100 * (after.cpu - before.cpu).Seconds() / daemonSeconds,
		wakeups: float64(after.wakeups-before.wakeups) / daemonSeconds,
		packets: float64(after.packets-before.packets) / daemonSeconds,
	}
	return nil
}
