// Package replay makes a packet outlive the link that it was sent on. It owns no socket or clock.
//
// Each end of a link numbers its datagrams, and keeps a packet until the other
// end acknowledges the number of its last datagram or a later one. So when the
// link dies, every packet that it may have swallowed is still at the sender,
// which forwards it again. Some of those had arrived, and the destination
// removes the duplicates. Loss on a live link is not repaired: TCP must see it.
package replay

import (
	"encoding/binary"
	"errors"
)

// A datagram is laid out as follows. Numbers are big-endian, and the figures are bytes.
//
//	kind 1, acknowledged number 4
//	unless kindAck: number 4
//	if kindPiece: index 1, count 1, the packet's size 2
//	the packet or the piece
//
// The pieces of a packet have consecutive numbers and one size, so that they go
// out in one system call. The last is padded with zeros.
const (
	kindAck = iota
	kindWhole
	kindPiece

	ackSize     = 5
	wholeHeader = ackSize + 4
	pieceHeader = wholeHeader + 4
)

const (
	// MaxPacket bounds a packet, with the header that forwarding puts before it.
	MaxPacket = 10 << 10
	// MinDatagram is the least that a link must carry.
	MinDatagram = MaxPacket/maxPieces + pieceHeader

	maxPieces = 16
)

// ErrMalformed says that no Sender makes such a datagram.
var ErrMalformed = errors.New("a malformed datagram")

var be = binary.BigEndian

// Number counts the datagrams of one direction of a session, from 1. It wraps round.
type Number uint32

func (n Number) after(o Number) bool { return int32(n-o) > 0 }

// datagram is a parsed datagram. A whole packet counts as its own only piece, and an acknowledgement has no pieces.
type datagram struct {
	ack, number  Number
	index, count int
	size         int // of the packet
	data         []byte
}

func (d datagram) first() Number { return d.number - Number(d.index) }

func (d datagram) last() Number { return d.first() + Number(d.count-1) }

func pieceSize(size, count int) int { return (size + count - 1) / count }

func parse(b []byte) (d datagram, err error) {
	switch {
	case len(b) == ackSize && b[0] == kindAck:
		return datagram{ack: Number(be.Uint32(b[1:]))}, nil
	case len(b) > wholeHeader && b[0] == kindWhole:
		d.count, d.size, d.data = 1, len(b)-wholeHeader, b[wholeHeader:]
	case len(b) > pieceHeader && b[0] == kindPiece:
		d.index, d.count = int(b[wholeHeader]), int(b[wholeHeader+1])
		d.size, d.data = int(be.Uint16(b[wholeHeader+2:])), b[pieceHeader:]
	}
	if d.index >= d.count || d.count > maxPieces || d.size > MaxPacket || len(d.data) != pieceSize(d.size, d.count) {
		return d, ErrMalformed
	}
	d.ack, d.number = Number(be.Uint32(b[1:])), Number(be.Uint32(b[ackSize:]))
	return d, nil
}

// AppendAck appends a datagram that only acknowledges.
func AppendAck(b []byte, ack Number) []byte { return be.AppendUint32(append(b, kindAck), uint32(ack)) }
