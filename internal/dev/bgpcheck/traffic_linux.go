package main

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/lab/flow"
	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/region"
)

// datagram is one of a round. Its payload is its index.
type datagram struct {
	from, to region.ASN
	ipv6     bool
	// owed says that a valid path works.
	owed, arrived bool
	// crossings holds the links with BGP that it took, if it is of IPv4.
	crossings []crossing
}

type crossing struct {
	arc region.Arc
	ttl byte
}

// round is one datagram of each family between all running ASes. None is sent again.
type round struct {
	sockets []io.Closer
	readers sync.WaitGroup

	mu        sync.Mutex
	datagrams []datagram
}

const payloadSize = 4

// note edits the datagram that a payload names.
func (t *round) note(payload []byte, edit func(*datagram)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(payload) == payloadSize && int(binary.BigEndian.Uint32(payload)) < len(t.datagrams) {
		edit(&t.datagrams[binary.BigEndian.Uint32(payload)])
	}
}

func (t *round) read(socket io.ReadCloser, each func([]byte)) {
	t.sockets = append(t.sockets, socket)
	t.readers.Go(func() {
		buffer := make([]byte, 128)
		for n, err := socket.Read(buffer); err == nil; n, err = socket.Read(buffer) {
			each(buffer[:n])
		}
	})
}

func (t *round) missing() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.ContainsFunc(t.datagrams, func(d datagram) bool { return d.owed && !d.arrived })
}

func (r running) checkTraffic(ctx context.Context) error {
	t := &round{datagrams: r.allPairs()}
	err := r.watchLinks(t)
	if err == nil {
		err = r.send(ctx, t)
	}
	for _, s := range t.sockets {
		t.readers.Go(func() { s.Close() })
	}
	t.readers.Wait()
	if err != nil {
		return err
	}
	for _, d := range t.datagrams {
		if fault := r.judge(d); fault != "" {
			err = errors.Join(err, fmt.Errorf("a datagram from %v to %v (IPv6: %v) %s: %v",
				d.from, d.to, d.ipv6, fault, d.crossings))
		}
	}
	return err
}

func (r running) allPairs() (all []datagram) {
	down := map[region.Link]bool{}
	for arc := range r.graph.Arcs() {
		down[arc.Link()] = !r.world.Works(arc.Link())
	}
	for _, from := range r.graph.ASNs() {
		reached := oracle.Network{Graph: r.graph, Down: down, Backup: true}.Reachable(from, oracle.Up)
		for _, to := range r.graph.ASNs() {
			if owed := slices.Contains(reached, to); to != from && r.world.Running(from) && r.world.Running(to) {
				all = append(all,
					datagram{from: from, to: to, owed: owed}, datagram{from: from, to: to, owed: owed, ipv6: true})
			}
		}
	}
	return all
}

func (r running) watchLinks(t *round) error {
	const ttlOffset, udpHeader = 8, 8
	for link := range r.graph.Arcs() {
		for _, arc := range []region.Arc{link, link.Reverse()} {
			if !r.bgp[arc.From] && !r.bgp[arc.To] {
				continue
			}
			capture, err := r.hosts[arc.To].Capture(r.hosts[arc.To].Ports[arc.From], unix.IPPROTO_UDP, 0)
			if err != nil {
				return err
			}
			t.read(capture, func(packet []byte) {
				t.note(netlab.Transport(packet)[udpHeader:], func(d *datagram) {
					d.crossings = append(d.crossings, crossing{arc, packet[ttlOffset]})
				})
			})
		}
	}
	return nil
}

func (r running) send(ctx context.Context, t *round) error {
	conns := map[region.ASN]map[bool]*net.UDPConn{}
	for a, h := range r.hosts {
		conns[a] = map[bool]*net.UDPConn{}
		for _, address := range []netip.Addr{h.IPv4(), h.IPv6()} {
			conn, err := h.Listen(address)
			if err != nil {
				return err
			}
			conns[a][address.Is6()] = conn
			t.read(conn, func(payload []byte) { t.note(payload, func(d *datagram) { d.arrived = true }) })
		}
	}
	for i := range t.datagrams {
		d, payload := &t.datagrams[i], binary.BigEndian.AppendUint32(nil, uint32(i))
		// A host with no route refuses the datagram, which then does not arrive.
		_, _ = conns[d.from][d.ipv6].WriteToUDPAddrPort(payload, flow.Address(conns[d.to][d.ipv6]))
	}
	// The least wait is for those that should not arrive, or that loop.
	const poll, least, most = 50 * time.Millisecond, 5, 100
	for i := 0; i < least || i < most && t.missing(); i++ {
		if err := quicnet.Sleep(ctx, poll); err != nil {
			return err
		}
	}
	return nil
}

// judge counts a datagram, and says what is wrong with its fate.
func (r running) judge(d datagram) string {
	slices.SortFunc(d.crossings, func(a, b crossing) int { return cmp.Compare(b.ttl, a.ttl) })
	for i, c := range d.crossings {
		switch {
		case slices.ContainsFunc(d.crossings[:i], func(o crossing) bool { return o.arc.To == c.arc.To }):
			return "came to an AS twice"
		case i > 0 && d.crossings[i-1].arc.Rel != region.C2P && c.arc.Rel != region.P2C:
			return "took a valley"
		}
	}
	switch {
	case d.owed && !d.arrived:
		return "did not arrive"
	case d.arrived && !d.owed:
		return "arrived with no valid path"
	case !d.owed:
		r.cutOff++
	case !r.bgp[d.from] && !r.bgp[d.to] && len(d.crossings) > 0:
		r.throughBGP++
		fallthrough
	default:
		r.arrived++
	}
	return ""
}
