package rtnl

import (
	"encoding/binary"
	"iter"
	"slices"

	"golang.org/x/sys/unix"
)

// Message is a request without its netlink header.
type Message struct {
	Type, Flags uint16
	// Body is the fixed header of the Type, and then attributes.
	Body Attrs
}

// Attrs is a run of attributes. Its methods append one.
type Attrs []byte

var order = binary.NativeEndian

func align(n int) int { return (n + 3) &^ 3 }

// Bytes appends an attribute.
func (a Attrs) Bytes(kind uint16, value []byte) Attrs {
	a = order.AppendUint16(order.AppendUint16(a, uint16(unix.SizeofRtAttr+len(value))), kind)
	return append(append(a, value...), make([]byte, align(len(value))-len(value))...)
}

// Uint16 appends a 16-bit attribute.
func (a Attrs) Uint16(kind, value uint16) Attrs { return a.Bytes(kind, order.AppendUint16(nil, value)) }

// Uint32 appends a 32-bit attribute.
func (a Attrs) Uint32(kind uint16, value uint32) Attrs {
	return a.Bytes(kind, order.AppendUint32(nil, value))
}

// Text appends a string attribute.
func (a Attrs) Text(kind uint16, value string) Attrs { return a.Bytes(kind, append([]byte(value), 0)) }

// Nested appends an attribute that holds others.
func (a Attrs) Nested(kind uint16, inner Attrs) Attrs { return a.Bytes(kind|unix.NLA_F_NESTED, inner) }

// Get returns the value of an attribute, or nil.
func (a Attrs) Get(kind uint16) []byte {
	for len(a) >= unix.SizeofRtAttr {
		size := int(order.Uint16(a))
		if size < unix.SizeofRtAttr || size > len(a) {
			break
		}
		if order.Uint16(a[2:])&^unix.NLA_F_NESTED == kind {
			return a[unix.SizeofRtAttr:size]
		}
		a = a[min(align(size), len(a)):]
	}
	return nil
}

// GetUint32 returns the value of a 32-bit attribute, or 0.
func (a Attrs) GetUint32(kind uint16) uint32 {
	if value := a.Get(kind); len(value) == 4 {
		return order.Uint32(value)
	}
	return 0
}

// GetText returns the value of a string attribute, or "".
func (a Attrs) GetText(kind uint16) string { return unix.ByteSliceToString(a.Get(kind)) }

func (m Message) appendTo(b []byte, sequence uint32) []byte {
	b = slices.Grow(b, unix.SizeofNlMsghdr+len(m.Body))
	b = order.AppendUint32(b, uint32(unix.SizeofNlMsghdr+len(m.Body)))
	b = order.AppendUint16(order.AppendUint16(b, m.Type), m.Flags|unix.NLM_F_REQUEST)
	b = order.AppendUint32(order.AppendUint32(b, sequence), 0)
	return append(b, m.Body...)
}

// split yields the messages of a datagram with their sequence numbers.
func split(b []byte) iter.Seq2[uint32, Message] {
	return func(yield func(uint32, Message) bool) {
		for len(b) >= unix.SizeofNlMsghdr {
			size := int(order.Uint32(b))
			if size < unix.SizeofNlMsghdr || size > len(b) ||
				!yield(order.Uint32(b[8:]),
					Message{order.Uint16(b[4:]), order.Uint16(b[6:]), b[unix.SizeofNlMsghdr:size]}) {
				return
			}
			b = b[min(align(size), len(b)):]
		}
	}
}
