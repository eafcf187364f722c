// Package ippacket reads and makes IPv4 and IPv6 packets, as far as forwarding needs to.
package ippacket

import (
	"cmp"
	"encoding/binary"
	"math"
	"net/netip"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// Protocol is the number of what an IP packet holds.
type Protocol uint8

// The protocols that matter here.
const (
	ICMP   Protocol = 1
	TCP    Protocol = 6
	UDP    Protocol = 17
	ICMPv6 Protocol = 58
	SCTP   Protocol = 132
)

const ipv4Header, ipv6Header, hopLimit = 20, 40, 64

var be = binary.BigEndian

// Packet is an IP packet. IPv6 extension headers count as its payload.
type Packet struct {
	From, To netip.Addr
	Protocol Protocol
	Payload  []byte
	// Fragment says that it is an IPv4 fragment, and LaterFragment one that is not the first.
	Fragment, LaterFragment bool
}

// Parse reads a packet, and reports whether it is one and its length is right. It makes no allocation.
func Parse(b []byte) (Packet, bool) {
	switch {
	case len(b) >= ipv4Header && b[0]>>4 == 4:
		const more, offset = 0x2000, 0x1fff
		size, fragment := int(b[0]&0xf)*4, be.Uint16(b[6:])
		if size < ipv4Header || size > len(b) || int(be.Uint16(b[2:])) != len(b) {
			break
		}
		return Packet{
			From: netip.AddrFrom4([4]byte(b[12:])), To: netip.AddrFrom4([4]byte(b[16:])), Protocol: Protocol(b[9]),
			Payload: b[size:], Fragment: fragment&(more|offset) != 0, LaterFragment: fragment&offset != 0,
		}, true
	case len(b) >= ipv6Header && b[0]>>4 == 6 && int(be.Uint16(b[4:])) == len(b)-ipv6Header:
		p := Packet{
			From: netip.AddrFrom16([16]byte(b[8:])), To: netip.AddrFrom16([16]byte(b[24:])), Protocol: Protocol(b[6]),
			Payload: b[ipv6Header:],
		}
		// Such an address would match an IPv4 prefix, and has no place on the wire.
		return p, !p.To.Is4In6()
	}
	return Packet{}, false
}

// Flow returns a hash that is the same for all packets of one connection and direction.
func (p *Packet) Flow() uint64 {
	var key [37]byte
	*(*[16]byte)(key[:]), *(*[16]byte)(key[16:]), key[32] = p.From.As16(), p.To.As16(), byte(p.Protocol)
	if hasPorts := p.Protocol == TCP || p.Protocol == UDP || p.Protocol == SCTP; hasPorts && !p.Fragment {
		copy(key[33:], p.Payload)
	}
	return xxhash.Sum64(key[:])
}

// Checksum returns that of a UDP or ICMP payload. It is 0 if the payload holds the right one already.
func (p *Packet) Checksum() uint16 {
	if p.Protocol == ICMP {
		return checksum(p.Payload)
	}
	size := be.AppendUint16(nil, uint16(len(p.Payload)))
	return checksum(p.From.AsSlice(), p.To.AsSlice(), []byte{0, byte(p.Protocol)}, size, p.Payload)
}

// Marshal returns a packet whose payload is UDP or ICMP, and fills in the payload's checksum, which must be 0.
func (p *Packet) Marshal() []byte {
	if p.Protocol == UDP {
		// A sum of 0 would mean that there is none.
		be.PutUint16(p.Payload[6:], cmp.Or(p.Checksum(), math.MaxUint16))
	} else {
		be.PutUint16(p.Payload[2:], p.Checksum())
	}
	addresses := append(p.From.AsSlice(), p.To.AsSlice()...)
	if p.To.Is6() {
		header := be.AppendUint16([]byte{6 << 4, 0, 0, 0}, uint16(len(p.Payload)))
		return slices.Concat(header, []byte{byte(p.Protocol), hopLimit}, addresses, p.Payload)
	}
	header := be.AppendUint16([]byte{4<<4 | ipv4Header/4, 0}, uint16(ipv4Header+len(p.Payload)))
	header = slices.Concat(header, []byte{0, 0, 0, 0, hopLimit, byte(p.Protocol), 0, 0}, addresses)
	be.PutUint16(header[10:], checksum(header))
	return append(header, p.Payload...)
}

// checksum is that of RFC 1071. Only the last part may have an odd length.
func checksum(parts ...[]byte) uint16 {
	var sum uint64
	for _, part := range parts {
		for i, b := range part {
			sum += uint64(b) << (8 * (1 - i%2))
		}
	}
	for sum > math.MaxUint16 {
		sum = sum>>16 + sum&math.MaxUint16
	}
	return ^uint16(sum)
}
