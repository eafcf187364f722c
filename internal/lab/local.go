package lab

import (
	"context"
	"errors"
	"net"
	"net/netip"

	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/flow"
	"github.com/dtia-routing/dtia/internal/lab/traffic"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

// local is the Platform of nodes in this process. Faults act in their sockets, below QUIC.
type local struct {
	listen func() (net.PacketConn, error)
	tunnel bool
	dir    *tempDir

	places   map[directory.Presence]*place
	hosts    map[region.ASN]*memoryHost
	slots    Slots
	recorder traffic.Recorder
	followed followedFlows
}

// place is what outlasts the runs of a node.
type place struct {
	*socket
	node *localNode // nil while none runs
}

// memoryHost is the host of an AS in a lab with a tunnel.
type memoryHost struct {
	flow.MemoryHost
	slot Slot
	home directory.Presence
}

func newLocal(options Options) *local {
	l := &local{
		listen: options.Listen, tunnel: options.Tunnel,
		places: map[directory.Presence]*place{}, hosts: map[region.ASN]*memoryHost{}, slots: Slots{},
	}
	if l.listen == nil {
		l.listen = func() (net.PacketConn, error) { return net.ListenPacket("udp4", "127.0.0.1:0") }
	}
	return l
}

func (l *local) Open() (dir string, err error) {
	if l.dir, err = newTempDir(); err != nil {
		return "", err
	}
	return l.dir.path, nil
}

func (l *local) Listen() (net.PacketConn, error) { return l.listen() }

func (l *local) Extend(t Topology) error {
	for _, p := range t.Homes {
		if l.tunnel && l.hosts[p.AS] == nil {
			l.hosts[p.AS] = &memoryHost{slot: l.slots.Take(p.AS), home: p}
		}
	}
	return l.addPlaces(t.nodes()...)
}

func (l *local) addPlaces(nodes ...directory.Presence) error {
	for _, p := range nodes {
		if l.places[p] == nil {
			conn, err := l.listen()
			if err != nil {
				return err
			}
			l.places[p] = &place{socket: newSocket(conn)}
		}
	}
	return nil
}

func (l *local) Endpoint(p directory.Presence) string { return l.places[p].addr().String() }

func (l *local) Slot(a region.ASN) (Slot, bool) {
	if l.hosts[a] == nil {
		return 0, false
	}
	return l.hosts[a].slot, true
}

func (l *local) ListenHost(a region.ASN, address netip.Addr) (flow.Conn, error) {
	return l.hosts[a].Listen(address), nil
}

func (l *local) SetLink(_ context.Context, from, to directory.Presence, c faultnet.Conditions) error {
	if err := l.addPlaces(from, to); err != nil {
		return err
	}
	l.places[from].conn.SetOutbound(l.places[to].addr(), c)
	return nil
}

func (l *local) Start(_ context.Context, p directory.Presence, config node.Config) (Node, error) {
	n := &localNode{place: l.places[p], config: config, onEvent: config.OnEvent}
	n.config.Conn, n.config.OnEvent = n.place.conn, n.note
	if host := l.hosts[p.AS]; host != nil {
		n.config.Tunnel = &node.Tunnel{Device: tracedDevice{host.Device(p == host.home), l}}
	}
	err := n.place.revive()
	if err == nil {
		n.node, err = node.Start(n.config)
	}
	if err != nil {
		return nil, err
	}
	n.place.node = n
	return n, nil
}

func (l *local) Stop() error {
	// Goodbyes would only make work for nodes that are about to stop.
	for _, p := range l.places {
		p.conn.Silence(true)
	}
	var stopping errgroup.Group
	for _, p := range l.places {
		stopping.Go(func() (err error) {
			if p.node != nil {
				err = p.node.node.Close()
			}
			return errors.Join(err, p.close())
		})
	}
	return stopping.Wait()
}

func (l *local) Close() error {
	if l.dir == nil {
		return nil
	}
	return l.dir.remove()
}
