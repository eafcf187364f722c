package lab

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/flow"
	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/internal/route/ippacket"
	"github.com/dtia-routing/dtia/internal/web"
)

const (
	maxWays = 4
	// returnShown is how long a link is listed after it last carried a returned datagram.
	returnShown = 5 * time.Second
)

// followedFlows holds a *ways for the netip.AddrPort from which each followed flow is sent. It is a dataplane.Tracer.
type followedFlows struct{ sync.Map }

func (f *followedFlows) Trace(e dataplane.Event) {
	const udpHeader = 8
	if e.Kind != dataplane.Delivered && e.Kind != dataplane.Returned && !e.Kind.IsDrop() {
		return
	}
	ip, _ := ippacket.Parse(e.IP)
	if ip.Protocol != ippacket.UDP || len(ip.Payload) < udpHeader {
		return
	}
	if d, ok := flow.Parse(ip.Payload[udpHeader:]); ok {
		if w, ok := f.Load(netip.AddrPortFrom(ip.From, binary.BigEndian.Uint16(ip.Payload))); ok {
			w.(*ways).note(e, d.Number, time.Now())
		}
	}
}

// ways is where the datagrams of one flow go. It is safe for concurrent use.
type ways struct {
	mu sync.Mutex
	// newest is the highest number whose end is known. Only that datagram sets drop and the first of delivered, so
	// that one which was held up at a failure cannot bring an old way back.
	newest    int
	delivered []web.Way
	drop      *web.Drop
	returns   []returned
	path      []web.Stop // a buffer
}

type returned struct {
	link [2]web.Stop
	last time.Time
}

func (w *ways) note(e dataplane.Event, number int, now time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	at, isNewest := web.Stop{ASN: e.At.AS, Region: e.At.Region}, number >= w.newest
	switch {
	case e.Kind == dataplane.Returned:
		link := [2]web.Stop{at, {ASN: e.Next.AS, Region: e.Next.Region}}
		w.returns = slices.DeleteFunc(w.returns, func(r returned) bool { return r.link == link })
		w.returns = append(w.returns, returned{link, now})
	case e.Kind == dataplane.Delivered:
		w.path = w.path[:0]
		for _, hop := range e.Header.Path {
			w.path = append(w.path, web.Stop{ASN: hop.AS, Region: e.Header.Regions[hop.Side]})
		}
		w.count(w.path, isNewest)
		if isNewest {
			w.newest, w.drop = number, nil
		}
	case e.Kind != dataplane.Duplicate && isNewest:
		w.newest, w.drop = number, &web.Drop{At: at, Reason: e.Kind.String()}
	}
}

// count adds a datagram to its way, which goes first if the datagram is the newest.
func (w *ways) count(path []web.Stop, isNewest bool) {
	i := slices.IndexFunc(w.delivered, func(way web.Way) bool { return slices.Equal(way.Path, path) })
	if i < 0 {
		i = min(len(w.delivered), maxWays-1)
		w.delivered = append(w.delivered[:i], web.Way{Path: slices.Clone(path)})
	}
	w.delivered[i].Datagrams++
	if way := w.delivered[i]; isNewest {
		copy(w.delivered[1:], w.delivered[:i])
		w.delivered[0] = way
	}
}

// describe fills in the ways of a flow.
func (w *ways) describe(f *web.Flow, now time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	f.Traced, f.Ways, f.Drop = true, slices.Clone(w.delivered), w.drop
	for _, r := range w.returns {
		if now.Sub(r.last) < returnShown {
			f.Returns = append(f.Returns, r.link)
		}
	}
}
