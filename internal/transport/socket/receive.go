package socket

import (
	"encoding/binary"
	"iter"
	"math/rand/v2"
	"net"
	"slices"
)

// A datagram of a link channel starts with two zero bits, as no QUIC packet
// does. The rest of that byte is the channel's own, and a ChannelID follows.
const (
	quicBits = 0xc0
	// PrefixSize covers that byte and the ChannelID.
	PrefixSize = 5
)

// ChannelID names the receiving end of a link channel on its socket. It is never 0.
type ChannelID uint32

// Run is datagrams that lie end to end. Each has Size bytes, but the last may be shorter.
type Run struct {
	Data []byte
	Size int
}

// All yields the datagrams.
func (r Run) All() iter.Seq[[]byte] { return slices.Chunk(r.Data, r.Size) }

// Count returns the number of datagrams.
func (r Run) Count() int { return (len(r.Data) + r.Size - 1) / r.Size }

// Receiver takes datagrams that have the same prefix. It runs on the socket's one
// reader, so it must not wait. It may change the data, and may not keep it.
type Receiver func(Run, Source)

// arrival is what one read gives: a datagram, or several that the kernel has joined.
type arrival struct {
	Run
	from Source
}

// Attach gives a receiver a new ChannelID.
func (c *Conn) Attach(r Receiver) ChannelID {
	c.mu.Lock()
	defer c.mu.Unlock()
	for {
		if id := ChannelID(rand.Uint32()); id != 0 && c.receivers[id] == nil {
			c.receivers[id] = r
			return id
		}
	}
}

// Detach frees a ChannelID. A call of its receiver may still be under way.
func (c *Conn) Detach(id ChannelID) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.receivers, id)
}

// ExpectTraffic makes the socket read in large batches from now on, which takes half a megabyte.
func (c *Conn) ExpectTraffic() { c.backend.expectTraffic() }

// ReadFrom returns the next QUIC packet. Its address is a *Path.
func (c *Conn) ReadFrom(p []byte) (int, net.Addr, error) {
	for {
		if len(c.unread) == 0 {
			var err error
			if c.unread, err = c.backend.read(); err != nil {
				return 0, nil, err
			}
		}
		from := c.unread[0].from
		faulty := c.faults != nil && c.faults.Affects(from.Remote)
		switch run := c.take(faulty); {
		case faulty && !c.faults.Admits(from.Remote, len(run.Data)):
		case len(run.Data) < PrefixSize:
			c.Drop(Cut, 1)
		case min(run.Size, len(run.Data)) > MaxDatagram:
			c.Drop(Oversized, run.Count())
		case run.Data[0]&quicBits != 0:
			return copy(p, run.Data), from.Path(), nil
		default:
			c.deliver(run, from)
		}
	}
}

// take removes the next unread datagram and, unless alone is set, those after it for the same channel and kind.
func (c *Conn) take(alone bool) Run {
	a := &c.unread[0]
	data := a.Data
	end := min(a.Size, len(data))
	if !alone && end >= PrefixSize && data[0]&quicBits == 0 {
		for len(data)-end >= PrefixSize && [PrefixSize]byte(data[end:]) == [PrefixSize]byte(data) {
			end = min(end+a.Size, len(data))
		}
	}
	a.Data = data[end:]
	if len(a.Data) == 0 {
		c.unread = c.unread[1:]
	}
	return Run{data[:end], a.Size}
}

func (c *Conn) deliver(run Run, from Source) {
	c.mu.RLock()
	receive := c.receivers[ChannelID(binary.BigEndian.Uint32(run.Data[1:]))]
	c.mu.RUnlock()
	if receive == nil {
		c.Drop(Unknown, run.Count())
		return
	}
	receive(run, from)
}
