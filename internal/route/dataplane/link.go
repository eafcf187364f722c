package dataplane

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/route/replay"
)

// AckDelay is how long an acknowledgement waits for traffic to ride on.
const AckDelay = 15 * time.Millisecond

// ackBytes is the traffic after which it does not wait, so that a fast link's store stays small.
const ackBytes = 256 << 10

// maxIdle is how long a store outlasts the last packet put in it.
const maxIdle = time.Minute

// Wire is one session with a neighbour that carries IP. Its methods must not call the Plane.
type Wire interface {
	// SendTraffic sends each payload in a datagram, or loses it. It does not keep them.
	SendTraffic(payloads [][]byte)
	// MaxPayload returns the largest that fits, which is at least replay.MinDatagram.
	MaxPayload() int
	// AckLater has Link.Ack called once AckDelay has passed.
	AckLater()
}

// Link is this end of a Wire.
type Link struct {
	plane *Plane
	peer  forward.Presence
	wire  Wire

	receiver replay.Receiver // only Receive uses it

	// mu is held while datagrams go out, so that they leave in the order of their numbers.
	mu     sync.Mutex
	closed atomic.Bool
	sender replay.Sender
	since  time.Time    // when it was last empty, or last had a packet acknowledged
	added  time.Time    // when it took the last packet
	kept   atomic.Int64 // the sender's size, as the plane has been told
	// All that came up to number handled has been passed on, and acked is what the neighbour has been told.
	handled, acked replay.Number
	unackedBytes   int
	ackDue         bool
	holding        bool // see HoldAcks
	ack            [1][]byte
}

// Attach adds a link to a neighbour. It takes packets once all earlier links to that neighbour have closed.
func (p *Plane) Attach(peer forward.Presence, wire Wire) *Link {
	l := &Link{plane: p, peer: peer, wire: wire}
	p.editLinks(func(all links) { all.add(l) })
	p.changes.Add(1)
	return l
}

// Receive forwards what has come over the link. One call must end before the next begins.
func (l *Link) Receive(now time.Time, payloads [][]byte) {
	b, size, before := l.plane.begin(now), 0, l.receiver.Acknowledged()
	for _, payload := range payloads {
		size += len(payload)
		packet, err := l.receiver.Receive(payload)
		if err != nil {
			b.counts[Malformed]++
		} else if packet != nil {
			b.receive(packet, l.peer, len(packet) > len(payload))
		}
	}
	b.counts[Incomplete] += l.receiver.Abandoned
	l.receiver.Abandoned = 0
	b.end()

	l.mu.Lock()
	defer l.mu.Unlock()
	if l.receiver.Acknowledged() != before {
		l.since = now
	}
	l.sender.Acknowledge(l.receiver.Acknowledged())
	l.noteSize()
	if !l.holding {
		l.handled = l.receiver.Latest()
	}
	l.unackedBytes += size
	if l.unackedBytes >= ackBytes {
		l.sendAck()
	}
	if l.acked != l.handled && !l.ackDue && !l.closed.Load() {
		l.ackDue = true
		l.wire.AckLater()
	}
}

// Ack sends an acknowledgement, unless traffic has carried it.
func (l *Link) Ack() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.ackDue = false
	l.sendAck()
}

func (l *Link) sendAck() {
	if l.acked != l.handled && !l.closed.Load() {
		l.acked, l.unackedBytes = l.handled, 0
		l.ack[0] = replay.AppendAck(l.ack[0][:0], l.acked)
		l.wire.SendTraffic(l.ack[:])
	}
}

// add puts a packet in the store, for flush to send, and returns the number of its datagrams. That is 0 once
// the link is closed.
func (l *Link) add(now time.Time, header, ip []byte) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed.Load() {
		return 0
	}
	l.expire(now)
	if l.sender.Size() == 0 {
		l.since = now
	}
	l.added, l.acked, l.unackedBytes = now, l.handled, 0
	return l.sender.Add(header, ip, l.wire.MaxPayload(), l.acked)
}

// expire empties the store of a link that has long been idle. What it holds was lost while the link was live, and
// no later packet has been acknowledged in its place. TCP does not allow for a packet that comes minutes late.
func (l *Link) expire(now time.Time) {
	if now.Sub(l.added) > maxIdle {
		l.trim(0)
	}
}

func (l *Link) flush() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if unsent := l.sender.Unsent(); len(unsent) > 0 {
		l.wire.SendTraffic(unsent)
	}
	l.trim(l.plane.config.LinkStore)
}

// giveUp shrinks the store by some bytes, and reports whether it could at all.
func (l *Link) giveUp(bytes int) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.trim(max(0, l.sender.Size()-bytes))
}

func (l *Link) trim(size int) (shrunk bool) {
	packets := l.sender.Trim(size)
	if packets > 0 {
		l.plane.counts[Evicted].Add(uint64(packets))
	}
	l.noteSize()
	return packets > 0
}

func (l *Link) noteSize() {
	if size := int64(l.sender.Size()); size != l.kept.Load() {
		l.plane.kept.Add(size - l.kept.Swap(size))
	}
}
