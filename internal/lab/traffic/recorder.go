// Package traffic follows IP packets through the data planes of a simulation or
// a lab, and checks the promise made for each: while its source has a working
// valid path, it arrives exactly once, by a valid path.
package traffic

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/internal/route/ippacket"
	"github.com/dtia-routing/dtia/region"
)

// Network is nodes with tunnels, whose data planes tell a Recorder what they do.
type Network interface {
	// Send has an AS's host send a UDP datagram to another's.
	Send(from, to region.ASN, payload []byte) error
	Recorder() *Recorder
	// DetectTime is the longest that a node takes to notice a silent link.
	DetectTime() time.Duration
}

const magic = "DTIApckt"

// Recorder is a dataplane.Tracer that keeps the history of the packets that it
// has made. The zero value is ready, and it is safe for concurrent use.
type Recorder struct {
	mu      sync.Mutex
	first   uint64 // the number of packets[0]
	packets []Packet
}

// Packet is the history of one packet, and of the copies that replay has made of it.
type Packet struct {
	From, To region.ASN
	Events   []Event
}

// Event is a dataplane.Event that lasts. Only a delivery or an exit has a Path.
type Event struct {
	Kind     dataplane.Counter
	At, Next directory.Presence
	Path     []directory.Presence
}

// New returns the UDP payload of a new packet, padded to a size.
func (r *Recorder) New(from, to region.ASN, size int) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	payload := binary.BigEndian.AppendUint64([]byte(magic), r.first+uint64(len(r.packets)))
	r.packets = append(r.packets, Packet{From: from, To: to})
	return append(payload, make([]byte, max(0, size-len(payload)))...)
}

// Trace implements dataplane.Tracer.
func (r *Recorder) Trace(e dataplane.Event) {
	const udpHeader = 8
	ip, _ := ippacket.Parse(e.IP)
	if ip.Protocol != ippacket.UDP || len(ip.Payload) < udpHeader+len(magic)+8 ||
		string(ip.Payload[udpHeader:][:len(magic)]) != magic {
		return
	}
	event := Event{Kind: e.Kind, At: e.At, Next: e.Next}
	if e.Kind == dataplane.Delivered || e.Kind == dataplane.Exited {
		for _, hop := range e.Header.Path {
			event.Path = append(event.Path, directory.Presence{AS: hop.AS, Region: e.Header.Regions[hop.Side]})
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if at := binary.BigEndian.Uint64(ip.Payload[udpHeader+len(magic):]) - r.first; at < uint64(len(r.packets)) {
		r.packets[at].Events = append(r.packets[at].Events, event)
	}
}

// AllArrived reports whether each packet since the last Take has been delivered.
func (r *Recorder) AllArrived() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return !slices.ContainsFunc(r.packets, func(p Packet) bool { return p.count(dataplane.Delivered) == 0 })
}

// Take returns the packets made since the last call, and follows them no further.
func (r *Recorder) Take() []Packet {
	r.mu.Lock()
	defer r.mu.Unlock()
	packets := r.packets
	r.first, r.packets = r.first+uint64(len(packets)), nil
	return packets
}

func (p Packet) count(kind dataplane.Counter) (count int) {
	for _, e := range p.Events {
		if e.Kind == kind {
			count++
		}
	}
	return count
}

// String tells the history, such as "from AS1 to AS3: sent at AS1 to AS2, no_path at AS2".
func (p Packet) String() string {
	var words []string
	for _, e := range p.Events {
		word := fmt.Sprintf("%v at %v", e.Kind, e.At)
		if e.Next.AS != 0 {
			word += " to " + e.Next.String()
		}
		words = append(words, word)
	}
	return fmt.Sprintf("from %v to %v: %s", p.From, p.To, strings.Join(words, ", "))
}
