// Package dataplane carries IP packets through one node: from its host or a
// link, to a link, its host or a BGP neighbour. It owns no socket, clock or
// goroutine, so live nodes and the simulator run the same code.
//
// Until a packet is delivered or dropped, some node holds it: a node
// acknowledges a datagram only after it has put the packet in the store of the
// next link, and when a link closes, what its store holds is forwarded again.
package dataplane

import (
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/route/replay"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Limits.
const (
	// MaxMTU bounds an IP packet.
	MaxMTU = 9000
	// DefaultLinkStore bounds the bytes kept for replay on one link.
	DefaultLinkStore = 16 << 20
	// DefaultNodeStore bounds those on all links together.
	DefaultNodeStore = 128 << 20
	// icmpRate and icmpBurst bound the ICMP errors that a node makes in a second, and at once.
	icmpRate, icmpBurst = 100, 50
)

// Host takes the packets that leave the nodes here. They hold only during the
// call, which may come from several goroutines.
type Host interface {
	// Deliver takes packets for the AS's own prefixes, and returns how many it could not take.
	Deliver(packets [][]byte) (refused int)
	// Exit sends a packet to a BGP neighbour, and reports whether it could.
	Exit(neighbor region.ASN, packet []byte) bool
}

// Config sets up a Plane.
type Config struct {
	Self forward.Presence
	// Boot is new each time that the node starts.
	Boot uint64
	Host Host
	// LinkStore and NodeStore bound the bytes kept for replay, for each link and for all.
	LinkStore, NodeStore int
	// Tracer is nil unless a lab follows each packet.
	Tracer Tracer
}

// Tracer is told what becomes of each packet, from any goroutine. It must not call the Plane.
type Tracer interface{ Trace(Event) }

// Event is one thing that a node has done with a packet. It holds only during the call.
type Event struct {
	Kind Counter
	// Next is where the packet went, if it went to a link.
	At, Next forward.Presence
	// Header is nil if the packet has none.
	Header *forward.Header
	IP     []byte
}

// View is what the node knows at one moment. Without a table or a prefix map it drops every packet.
type View struct {
	Table    *pathset.Table
	Prefixes *prefixmap.Map
	Borders  forward.Borders
	Exits    forward.Exits
}

// Plane is the data plane of one node. It is safe for concurrent use.
type Plane struct {
	config Config
	view   atomic.Pointer[View]
	// changes counts the views and the new links, each of which may open a path.
	changes atomic.Uint64

	linksMu sync.Mutex // held to replace links
	links   atomic.Pointer[links]
	kept    atomic.Int64 // the size of all stores

	numbersMu sync.Mutex
	numbers   map[region.ASN]uint64 // the last one used, by destination

	duplicatesMu sync.Mutex
	duplicates   replay.Duplicates

	tagger tagger
	// returners remembers who has returned a destination, and undelivered the addresses that came back.
	returners, undelivered memory
	icmp                   *rate.Limiter
	counts                 [counters]atomic.Uint64
	batches                sync.Pool
}

// New returns a Plane with no link and an empty View.
func New(config Config) *Plane {
	p := &Plane{
		config: config, numbers: map[region.ASN]uint64{}, tagger: newTagger(),
		icmp: rate.NewLimiter(icmpRate, icmpBurst),
	}
	p.view.Store(new(View))
	p.links.Store(new(links{}))
	return p
}

// SetView takes up a new table or prefix map, or says that borders or exits have changed.
func (p *Plane) SetView(view View) {
	p.view.Store(&view)
	p.changes.Add(1)
}

// FromHost forwards packets that start here: the AS's own in state Up, and those
// from a BGP neighbour in the state in which they have entered.
func (p *Plane) FromHost(now time.Time, packets [][]byte, state pathset.State) {
	b := p.begin(now)
	for _, ip := range packets {
		b.originate(ip, state)
	}
	b.end()
}

// trim keeps the stores within the node's bound, at the cost of the largest. So
// neighbours that never acknowledge cannot crowd the others out.
func (p *Plane) trim() {
	for over := int(p.kept.Load()) - p.config.NodeStore; over > 0; over = int(p.kept.Load()) - p.config.NodeStore {
		var largest *Link
		for l := range p.links.Load().all() {
			if largest == nil || l.kept.Load() > largest.kept.Load() {
				largest = l
			}
		}
		if largest == nil || !largest.giveUp(over) {
			return
		}
	}
}

// HoldAcks prepares for all links to close at once, which would leave what the
// stores hold with no way on. The present links acknowledge nothing new from
// now on, so the neighbours keep those packets too. Passed reports whether all
// packets from before have reached the next node.
func (p *Plane) HoldAcks() (passed func() bool) {
	marks := map[*Link]replay.Number{}
	for l := range p.links.Load().all() {
		l.mu.Lock()
		l.holding = true
		l.mu.Unlock()
	}
	// A packet that may still be acknowledged is in a store by now.
	for l := range p.links.Load().all() {
		l.mu.Lock()
		marks[l] = l.sender.Latest()
		l.mu.Unlock()
	}
	return func() bool {
		maps.DeleteFunc(marks, func(l *Link, mark replay.Number) bool {
			l.mu.Lock()
			defer l.mu.Unlock()
			return !l.sender.Keeps(mark)
		})
		return len(marks) == 0
	}
}
