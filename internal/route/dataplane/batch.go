package dataplane

import (
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/region"
)

// batch is one goroutine's work on some packets. It gathers what is to be sent
// and delivered, so that each takes one system call, and holds all the scratch
// space, so that a packet takes no allocation.
type batch struct {
	*Plane
	now      time.Time
	changes  uint64
	view     *View
	links    links
	router   forward.Router
	cache    forward.Cache
	counts   Counts
	touched  []*Link
	arrivals [][]byte
	copies   []byte // of those arrivals whose bytes would not last

	// The packet in hand.
	packet  forward.Packet
	encoded []byte
	block   [16]byte
}

func (p *Plane) begin(now time.Time) *batch {
	b, _ := p.batches.Get().(*batch)
	if b == nil {
		b = &batch{Plane: p}
		b.router = forward.Router{Region: p.config.Self.Region, Live: b.live, ReturnedLately: b.returnedLately}
	}
	// The count is read first, so that what is learned under an old view is never noted for a new one.
	b.now, b.changes = now, p.changes.Load()
	b.view, b.links = p.view.Load(), *p.links.Load()
	b.router.Table, b.router.Borders, b.router.Exits = b.view.Table, b.view.Borders, b.view.Exits
	return b
}

func (b *batch) ready() bool { return b.view.Table != nil && b.view.Prefixes != nil }

func (b *batch) live(peer forward.Presence) bool { return b.links.live(peer) }

func (b *batch) returnedLately(to, by region.ASN) bool {
	return b.returners.has(b.now, returnerKey(to, by))
}

// toLink hands the packet in hand, whose header is encoded, to a link. It reports false if there is none.
func (b *batch) toLink(peer forward.Presence, ip []byte) bool {
	for _, l := range b.links[peer] {
		datagrams := l.add(b.now, b.encoded, ip)
		if datagrams == 0 {
			continue
		}
		if datagrams > 1 {
			b.counts[Split]++
		}
		if !slices.Contains(b.touched, l) {
			b.touched = append(b.touched, l)
		}
		return true
	}
	return false
}

// toHost queues a packet for the host. A transient one would not last until the batch is flushed.
func (b *batch) toHost(ip []byte, transient bool) {
	if transient {
		b.copies = append(b.copies, ip...)
		ip = b.copies[len(b.copies)-len(ip):]
	}
	b.arrivals = append(b.arrivals, ip)
}

func (b *batch) flush() {
	for _, l := range b.touched {
		l.flush()
	}
	b.trim()
	if len(b.arrivals) > 0 {
		b.counts[HostRefused] += uint64(b.config.Host.Deliver(b.arrivals))
	}
	clear(b.touched)
	clear(b.arrivals)
	b.touched, b.arrivals, b.copies = b.touched[:0], b.arrivals[:0], b.copies[:0]
}

func (b *batch) end() {
	b.flush()
	for c, count := range b.counts {
		if count > 0 {
			b.Plane.counts[c].Add(count)
		}
	}
	b.counts = Counts{}
	b.batches.Put(b)
}
