package dataplane

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/route/ippacket"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// rig is a region of planes on links that take no time. Nothing floods: a table
// knows of no failure, so that each is met by packets.
//
// An AS is a letter, whose number is its character code, and has 10.0.N.0/24.
// Links are written A>B for a provider, = for peers, + for p2patt and ~ for
// p2pbkup. An AS in lower case runs BGP, and no plane.
type rig struct {
	tb    testing.TB
	now   time.Time
	nodes map[region.ASN]*rigNode
	wires map[string]*rigWire // by the letters at their ends, the sender first
	queue []func()
	// log holds what became of the packets, such as "delivered SYXD".
	log []string
}

type rigNode struct {
	*Plane
	received [][]byte
	routes   map[region.ASN][]bgpRoute
}

type bgpRoute struct {
	prefix netip.Prefix
	path   []region.ASN
}

type rigWire struct {
	rig  *rig
	link *Link
	back *rigWire
	fits int
	cut  bool
	sent [][]byte
}

func presence(a region.ASN) forward.Presence { return forward.Presence{AS: a, Region: "r"} }

func address(a region.ASN) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, byte(a), 1}) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newRig(tb testing.TB, links string) *rig {
	r := &rig{tb: tb, now: time.Unix(1e9, 0), nodes: map[region.ASN]*rigNode{}, wires: map[string]*rigWire{}}
	var arcs []region.Arc
	header, prefixes := region.Header{Endpoints: map[region.ASN]string{}}, new(prefixmap.Map)
	for l := range strings.FieldsSeq(links) {
		rel := map[byte]region.Rel{'>': region.P2C, '=': region.P2P, '+': region.P2PAtt, '~': region.P2PBkup}[l[1]]
		arcs = append(arcs, region.Arc{From: region.ASN(l[0]), To: region.ASN(l[2]), Rel: rel})
		for _, a := range []region.ASN{region.ASN(l[0]), region.ASN(l[2])} {
			prefixes.Add(must(address(a).Prefix(24)), a)
			if a < 'a' {
				header.Endpoints[a] = "node.invalid:1"
			}
		}
	}
	g := must(region.New(header, arcs))
	for a := range header.Endpoints {
		n := &rigNode{routes: map[region.ASN][]bgpRoute{}}
		n.Plane = New(Config{
			Self: presence(a), Host: n, LinkStore: DefaultLinkStore, NodeStore: DefaultNodeStore, Tracer: r,
		})
		n.SetView(View{Table: must(pathset.Compute(g, a, pathset.View{})), Prefixes: prefixes})
		r.nodes[a] = n
	}
	for _, arc := range arcs {
		if r.nodes[arc.From] != nil && r.nodes[arc.To] != nil {
			r.connect(arc.From, arc.To)
		}
	}
	return r
}

func (r *rig) connect(a, b region.ASN) {
	there, back := &rigWire{rig: r, fits: 1400}, &rigWire{rig: r, fits: 1400}
	there.back, there.link = back, r.nodes[a].Attach(presence(b), there)
	back.back, back.link = there, r.nodes[b].Attach(presence(a), back)
	r.wires[string([]rune{rune(a), rune(b)})], r.wires[string([]rune{rune(b), rune(a)})] = there, back
}

func (r *rig) Trace(e Event) {
	event, h := e.Kind, e.Header
	if event != Delivered && event != Exited && !event.IsDrop() {
		return
	}
	entry := event.String()
	if !event.IsDrop() {
		entry += " "
		for _, hop := range h.Path {
			entry += string(rune(hop.AS))
		}
	}
	r.log = append(r.log, entry)
}

func (w *rigWire) MaxPayload() int { return w.fits }

func (w *rigWire) AckLater() { w.rig.queue = append(w.rig.queue, w.link.Ack) }

func (w *rigWire) SendTraffic(payloads [][]byte) {
	var copies [][]byte
	for _, p := range payloads {
		if len(p) > w.fits {
			w.rig.tb.Errorf("%d bytes on a link for %d", len(p), w.fits)
		}
		copies = append(copies, slices.Clone(p))
	}
	w.sent = append(w.sent, copies...)
	if !w.cut {
		w.rig.queue = append(w.rig.queue, func() { w.back.link.Receive(w.rig.now, copies) })
	}
}

func (n *rigNode) Deliver(packets [][]byte) int {
	for _, p := range packets {
		n.received = append(n.received, slices.Clone(p))
	}
	return 0
}

func (n *rigNode) Exit(neighbor region.ASN, _ []byte) bool {
	n.received = append(n.received, []byte{byte(neighbor)})
	return true
}

func (n *rigNode) Neighbors() (neighbors []region.ASN) {
	for a := range n.routes {
		neighbors = append(neighbors, a)
	}
	slices.Sort(neighbors)
	return neighbors
}

func (n *rigNode) Route(neighbor region.ASN, to netip.Addr) (bits int, path []region.ASN, ok bool) {
	for _, r := range n.routes[neighbor] {
		if r.prefix.Contains(to) && r.prefix.Bits() >= bits {
			bits, path, ok = r.prefix.Bits(), r.path, true
		}
	}
	return bits, path, ok
}

// announce gives a gateway a route by the first AS of a path.
func (r *rig) announce(gateway region.ASN, prefix, path string) {
	route, n := bgpRoute{prefix: netip.MustParsePrefix(prefix)}, r.nodes[gateway]
	for _, a := range path {
		route.path = append(route.path, region.ASN(a))
	}
	n.routes[route.path[0]] = append(n.routes[route.path[0]], route)
	view := *n.view.Load()
	view.Exits = n
	n.SetView(view)
}

func udp(from, to netip.Addr, size int) []byte {
	p := ippacket.Packet{From: from, To: to, Protocol: ippacket.UDP, Payload: make([]byte, 8+size)}
	for i := range size {
		p.Payload[8+i] = byte(i)
	}
	return p.Marshal()
}

func (r *rig) sendTo(from region.ASN, to netip.Addr, size int) []byte {
	ip := udp(address(from), to, size)
	r.nodes[from].FromHost(r.now, [][]byte{ip}, pathset.Up)
	r.run()
	return ip
}

func (r *rig) send(from, to region.ASN) { r.sendTo(from, address(to), 100) }

func (r *rig) run() {
	for steps := 0; len(r.queue) > 0; steps++ {
		if steps > 100_000 {
			r.tb.Fatal("packets go round for ever")
		}
		next := r.queue[0]
		r.queue = r.queue[1:]
		next()
	}
}

func (r *rig) cut(link string) { r.wires[link].cut, r.wires[link].back.cut = true, true }

// notice has both ends give a link's session up.
func (r *rig) notice(link string) {
	r.cut(link)
	r.wires[link].link.Close(r.now)
	r.wires[link].back.link.Close(r.now)
	r.run()
}

// want checks what has become of the packets since the last call.
func (r *rig) want(log ...string) {
	r.tb.Helper()
	if fmt.Sprint(r.log) != fmt.Sprint(log) {
		r.tb.Errorf("got %q, want %q", r.log, log)
	}
	r.log = nil
}
