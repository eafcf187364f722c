package node

import (
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/node/internal/tunnel"
	"github.com/dtia-routing/dtia/node/internal/tunnel/device"
	"github.com/dtia-routing/dtia/pathset"
)

// runningTunnel is what a [tunnel] section starts.
type runningTunnel struct {
	*tunnel.Tunnel
	device *device.Device // nil if the config has a stand-in
	// readers are the goroutines that serve the devices. They end when those are closed.
	readers sync.WaitGroup
	// without holds the session of each neighbour that has no tunnel, by its directory.Presence.
	without  sync.Map
	awaitMap sync.Once
}

// startTunnel runs before the loop does, and before any session.
func (n *Node) startTunnel(sessions *connector) error {
	settings := n.config.Tunnel
	if settings == nil {
		return nil
	}
	config, err := settings.device()
	if err != nil {
		return err
	}
	t := new(runningTunnel)
	var queue tunnel.Queue
	var closer io.Closer
	if settings.Device != nil {
		queue, closer = tunnel.Single(settings.Device), settings.Device
	} else {
		if addr, ok := n.Addr().(*net.UDPAddr); ok {
			config.Port = uint16(addr.Port)
		}
		if t.device, err = device.Open(config, n.config.ASN, n.log, n.problems); err != nil {
			return fmt.Errorf("[tunnel]: %w", err)
		}
		queue, closer = t.device.Queue, t.device
	}
	n.cleanups = append(n.cleanups, func() error {
		defer t.readers.Wait()
		return closer.Close()
	})
	if t.device != nil {
		if err := n.socket.SetMark(config.Mark); err != nil {
			return fmt.Errorf("[tunnel]: cannot mark the node's own packets: %w", err)
		}
	}
	plane := dataplane.Config{Self: n.here(n.config.ASN), Boot: sessions.bootID}
	plane.LinkStore, plane.NodeStore = settings.stores()
	plane.Tracer, _ = settings.Device.(dataplane.Tracer) // The device of a lab follows each packet.
	t.Tunnel = tunnel.New(plane, queue, config.MTU)
	t.readers.Go(func() { t.Serve(queue, pathset.Up) })
	n.tunnel = t
	return nil
}

// updateTunnel gives the tunnel what the node knows now.
func (lp *loop) updateTunnel() {
	if lp.tunnel == nil {
		return
	}
	view := dataplane.View{Table: lp.Table(), Prefixes: lp.prefixMap(), Borders: lp.borderView(), Exits: lp.exits()}
	lp.tunnel.SetView(view)
	if lp.tunnel.device != nil {
		lp.tunnel.device.SetPrefixes(view.Prefixes)
	}
	if view.Prefixes != nil {
		lp.problems.Clear(problemNoPrefixMap, "")
	} else if view.Table != nil {
		lp.tunnel.awaitMap.Do(func() { lp.workers.Go(lp.awaitPrefixMap) })
	}
}

// awaitPrefixMap raises a problem unless the prefix map follows the first graph within a moment.
func (n *Node) awaitPrefixMap() {
	if quicnet.Sleep(n.ctx, 2*time.Second) != nil {
		return
	}
	n.post(func(lp *loop) {
		if lp.prefixMap() == nil {
			lp.problems.Raise(health.Problem{
				Kind: problemNoPrefixMap, Fault: true,
				Text: "the tunnel has no prefix map, and carries nothing; publish one with 'dtia prefixes publish'",
			})
		}
	})
}

// carryIP makes a session carry the tunnel's traffic, if the node has one. It
// returns what to call once the session has ended.
func (n *Node) carryIP(peer directory.Presence, config *session.Config) (ended func()) {
	t := n.tunnel
	if t == nil {
		return func() {}
	}
	name := peer.AS.String()
	if n.isForeign(peer) {
		name = peer.String()
	}
	var link *tunnel.Link
	var own *session.Session
	established := config.Established
	config.Tunnel = true
	config.Traffic = func(_ *session.Session, payloads [][]byte) { link.Receive(payloads) }
	config.Established = func(s *session.Session) {
		if s.CarriesIP() {
			link = t.Connect(peer, s)
		} else {
			own = s
			t.without.Store(peer, s)
			n.problems.Raise(health.Problem{
				Kind: problemNoTunnel, Subject: name,
				Text: fmt.Sprintf("%v has no tunnel, so for IP the link to it counts as failed; "+
					"give it a [tunnel] section, and a release that has one", name),
			})
		}
		established(s)
	}
	return func() {
		if link != nil {
			link.Close(n.ctx)
		} else if t.without.CompareAndDelete(peer, own) {
			n.problems.Clear(problemNoTunnel, name)
		}
	}
}

// leaveTunnel prepares for all sessions to end with no packet lost, which they then must.
func (n *Node) leaveTunnel() {
	if n.tunnel != nil {
		n.tunnel.Leave(n.ctx)
	}
}

// reloadTunnel takes up valid settings.
func (n *Node) reloadTunnel(settings *Tunnel) {
	if n.tunnel != nil && n.tunnel.device != nil {
		_ = n.tunnel.device.SetExtra(settings.Routes) // Check has passed them.
	}
}
