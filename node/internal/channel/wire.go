package channel

import (
	"encoding/binary"

	"github.com/dtia-routing/dtia/internal/transport/socket"
)

// Kind is the first byte of a datagram. Each kind has its own keys, counter and
// replay window in each direction, so none waits for another or ages it.
type Kind byte

// The kinds.
const (
	Hello Kind = iota
	Padded
	Probe
	Traffic
	kinds
)

// A datagram is its kind, the receiver's ChannelID, a counter of 8 bytes, the
// ciphertext and a tag. The ID and the counter are the nonce.
const (
	headerSize = socket.PrefixSize + 8
	tagSize    = 16
	// Overhead is how much larger a datagram is than its payload.
	Overhead = headerSize + tagSize
)

func putHeader(datagram []byte, kind Kind, to socket.ChannelID, counter uint64) {
	datagram[0] = byte(kind)
	binary.BigEndian.PutUint32(datagram[1:], uint32(to))
	binary.BigEndian.PutUint64(datagram[socket.PrefixSize:], counter)
}

func counterOf(datagram []byte) uint64 { return binary.BigEndian.Uint64(datagram[socket.PrefixSize:]) }

func nonceOf(datagram []byte) []byte { return datagram[1:headerSize] }
