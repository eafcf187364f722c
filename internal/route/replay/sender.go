package replay

import (
	"iter"
	"slices"
	"sync"
)

// ChunkSize is the unit in which a Sender takes memory.
const ChunkSize = 32 << 10

// chunk holds datagrams as they went on the link, each behind two bytes of length.
type chunk struct {
	data       *[ChunkSize]byte
	start, end int
}

var chunks = sync.Pool{New: func() any { return new([ChunkSize]byte) }}

// Sender turns packets into datagrams, and keeps them until they are
// acknowledged. The zero value is ready, and it is not safe for concurrent use.
type Sender struct {
	kept   []chunk // oldest first, and none empty
	number Number  // the last one used
	unsent [][]byte
}

// Add makes the datagrams of a packet, none larger than fits, and returns how
// many they are. The packet is header and payload together, from 1 to MaxPacket
// bytes, and fits is at least MinDatagram.
func (s *Sender) Add(header, payload []byte, fits int, ack Number) int {
	size := len(header) + len(payload)
	if wholeHeader+size <= fits {
		b := s.begin(kindWhole, ack, wholeHeader+size)[wholeHeader:]
		copy(b[copy(b, header):], payload)
		return 1
	}
	count := pieceSize(size, fits-pieceHeader)
	for index := range count {
		b := s.begin(kindPiece, ack, pieceHeader+pieceSize(size, count))
		b[wholeHeader], b[wholeHeader+1] = byte(index), byte(count)
		be.PutUint16(b[wholeHeader+2:], uint16(size))
		b = b[pieceHeader:]
		fromHeader := copy(b, header)
		fromPayload := copy(b[fromHeader:], payload)
		clear(b[fromHeader+fromPayload:])
		header, payload = header[fromHeader:], payload[fromPayload:]
	}
	return count
}

// begin makes room for the next datagram, and fills in its first fields.
func (s *Sender) begin(kind byte, ack Number, size int) []byte {
	if len(s.kept) == 0 || s.kept[len(s.kept)-1].end+2+size > ChunkSize {
		s.kept = append(s.kept, chunk{data: chunks.Get().(*[ChunkSize]byte)})
	}
	c := &s.kept[len(s.kept)-1]
	be.PutUint16(c.data[c.end:], uint16(size))
	b := c.data[c.end+2 : c.end+2+size : c.end+2+size]
	c.end += 2 + size
	s.number++
	b[0] = kind
	be.PutUint32(b[1:], uint32(ack))
	be.PutUint32(b[ackSize:], uint32(s.number))
	s.unsent = append(s.unsent, b)
	return b
}

// Unsent returns the datagrams made since the last call. They hold until the next call of any method.
func (s *Sender) Unsent() [][]byte {
	unsent := s.unsent
	s.unsent = s.unsent[:0]
	return unsent
}

// Size returns the bytes of memory that hold the packets kept.
func (s *Sender) Size() int { return len(s.kept) * ChunkSize }

// Latest returns the number of the last datagram made.
func (s *Sender) Latest() Number { return s.number }

// Keeps reports whether a datagram with that number or an earlier one is still kept.
func (s *Sender) Keeps(n Number) bool { return len(s.kept) > 0 && !s.oldest().number.after(n) }

// Acknowledge lets go of the packets whose last datagram has that number or an
// earlier one. It ignores a number that has not been sent.
func (s *Sender) Acknowledge(ack Number) {
	if ack.after(s.number - Number(len(s.unsent))) {
		return
	}
	for len(s.kept) > 0 && !s.oldest().last().after(ack) {
		s.dropOldest()
	}
}

// Trim gives up the oldest packets until Size is at most size, and returns how
// many. It keeps those that Unsent has yet to return.
func (s *Sender) Trim(size int) (packets int) {
	sent := s.number - Number(len(s.unsent))
	for s.Size() > size && !s.oldest().last().after(sent) {
		for d := s.oldest(); d.index < d.count; d.index++ {
			s.dropOldest()
		}
		packets++
	}
	return packets
}

// Drain yields the packets kept, oldest first, and forgets them. Each holds until the next is yielded.
func (s *Sender) Drain() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		s.unsent = nil
		var packet []byte
		for len(s.kept) > 0 {
			d := s.oldest()
			packet = append(packet, d.data...)
			s.dropOldest()
			if d.index == d.count-1 {
				if !yield(packet[:d.size]) {
					return
				}
				packet = packet[:0]
			}
		}
	}
}

func (c *chunk) oldest() []byte { return c.data[c.start+2:][:be.Uint16(c.data[c.start:])] }

func (s *Sender) oldest() datagram {
	d, _ := parse(s.kept[0].oldest()) // Add made it.
	return d
}

func (s *Sender) dropOldest() {
	c := &s.kept[0]
	c.start += 2 + len(c.oldest())
	if c.start == c.end {
		chunks.Put(c.data)
		s.kept = slices.Delete(s.kept, 0, 1)
	}
}
