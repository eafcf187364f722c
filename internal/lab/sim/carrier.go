package sim

import (
	"encoding/binary"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/lab/traffic"
	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/route/ippacket"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// carrier runs a real data plane in each simulated node that a packet has come to. It is a traffic.Network.
type carrier struct {
	*queue
	// rng is its own, so that traffic changes nothing else in a run.
	rng      *rand.Rand
	sims     map[string]*Sim
	regions  *Regions // nil if there is one region
	planes   map[directory.Presence]*plane
	prefixes prefixmap.Map
	recorder traffic.Recorder
	borders  borderSessions
	// host returns that of a node. It makes the node a gateway if it is a forward.Exits too.
	host func(directory.Presence) dataplane.Host
}

// plane is the data plane of one life of a node.
type plane struct {
	*dataplane.Plane
	process *process
	wires   map[directory.Presence]*wire
	syncDue bool
}

func newCarrier(sims map[string]*Sim, regions *Regions) *carrier {
	c := &carrier{sims: sims, regions: regions, planes: map[directory.Presence]*plane{}}
	c.host = func(directory.Presence) dataplane.Host { return idleHost{} }
	for name, s := range sims {
		c.queue, c.rng = s.queue, rand.New(rand.NewPCG(s.seed, 1))
		s.onChange = func(n *node) { c.changed(directory.Presence{AS: n.as, Region: name}) }
	}
	return c
}

// Network implements scenario.Tracing.
func (s *Sim) Network() traffic.Network {
	if s.carrier == nil {
		s.carrier = newCarrier(map[string]*Sim{s.first.Header().Region: s}, nil)
	}
	return s.carrier
}

// Network implements scenario.Tracing.
func (r *Regions) Network() traffic.Network {
	if r.carrier == nil {
		r.carrier = newCarrier(r.sims, r)
	}
	return r.carrier
}

func (c *carrier) Recorder() *traffic.Recorder { return &c.recorder }

func (c *carrier) DetectTime() time.Duration { return DetectTime }

func (c *carrier) clock() time.Time { return time.Unix(0, 0).Add(c.now) }

// address returns that of an AS's host, and enters it in the prefix map.
func (c *carrier) address(a region.ASN) netip.Addr {
	raw := [16]byte{0: 0xfd, 15: 1}
	binary.BigEndian.PutUint32(raw[2:], uint32(a))
	addr := netip.AddrFrom16(raw)
	if _, _, known := c.prefixes.Lookup(addr); !known {
		c.prefixes.Add(must(addr.Prefix(48)), a)
	}
	return addr
}

func (c *carrier) Send(from, to region.ASN, payload []byte) error {
	at := directory.Presence{AS: from}
	if c.regions != nil {
		at.Region, _ = c.regions.layout.Home(from)
	} else {
		at.Region = slices.Collect(maps.Keys(c.sims))[0]
	}
	if p := c.awake(at); p != nil {
		p.FromHost(c.clock(), [][]byte{c.packet(from, to, payload)}, pathset.Up)
	}
	return nil
}

func (c *carrier) packet(from, to region.ASN, payload []byte) []byte {
	const udpHeader = 8
	packet := ippacket.Packet{From: c.address(from), To: c.address(to), Protocol: ippacket.UDP}
	packet.Payload = append(make([]byte, udpHeader), payload...)
	binary.BigEndian.PutUint16(packet.Payload, uint16(c.rng.Uint32())) // a port, and so a flow, of its own
	return packet.Marshal()
}

// awake returns a node's data plane, or nil if the node is not running or is paused.
func (c *carrier) awake(at directory.Presence) *plane {
	s := c.sims[at.Region]
	n := s.node(at.AS)
	if !s.awake(n) {
		return nil
	}
	p := c.planes[at]
	if p == nil || p.process != n.process {
		p = &plane{process: n.process, wires: map[directory.Presence]*wire{}, Plane: dataplane.New(dataplane.Config{
			Self: at, Boot: c.rng.Uint64(), Host: c.host(at), Tracer: &c.recorder,
			LinkStore: dataplane.DefaultLinkStore, NodeStore: dataplane.DefaultNodeStore,
		})}
		c.planes[at] = p
		c.sync(at, p)
	}
	return p
}

// idleHost takes what is delivered. The recorder has seen it by then.
type idleHost struct{}

func (idleHost) Deliver([][]byte) int         { return 0 }
func (idleHost) Exit(region.ASN, []byte) bool { return false }

// changed has a node's data plane follow its table and sessions, once the present event is over.
func (c *carrier) changed(at directory.Presence) {
	s, p := c.sims[at.Region], c.planes[at]
	if p == nil || p.syncDue || p.process != s.node(at.AS).process {
		return
	}
	p.syncDue = true
	s.later(s.node(at.AS), 0, func() {
		p.syncDue = false
		c.sync(at, p)
	})
}

func (c *carrier) sync(at directory.Presence, p *plane) {
	s := c.sims[at.Region]
	view := dataplane.View{Table: s.table(at.AS), Prefixes: &c.prefixes}
	view.Exits, _ = c.host(at).(forward.Exits)
	peers := slices.Collect(maps.Keys(p.wires))
	for a := range neighbors(s.node(at.AS).disk, at.AS) {
		peers = append(peers, directory.Presence{AS: a, Region: at.Region})
	}
	if c.regions != nil {
		view.Borders = borders{c.regions, at, c.regions.layout.Directory}
		peers = append(peers, c.regions.layout.Borders(at)...)
	}
	p.SetView(view)
	slices.SortFunc(peers, directory.Presence.Compare)
	for _, peer := range slices.Compact(peers) {
		old, now := p.wires[peer], c.session(at, peer)
		if old != nil && old.session == now {
			continue
		}
		delete(p.wires, peer)
		if now != noSession {
			w := &wire{carrier: c, from: at, to: peer, session: now}
			w.link, p.wires[peer] = p.Attach(peer, w), w
		}
		if old != nil {
			old.link.Close(c.clock())
		}
	}
}
