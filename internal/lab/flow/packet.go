package flow

import (
	"cmp"
	"encoding/binary"
	"math"
	"net/netip"
	"slices"
)

// packet is a UDP datagram over IPv4 or IPv6, with no options.
type packet struct {
	from, to netip.AddrPort
	payload  []byte
}

const (
	ipv4Header, ipv6Header, udpHeader = 20, 40, 8

	protocolUDP, hopLimit = 17, 64
)

func (p packet) marshal() []byte {
	be := binary.BigEndian
	addresses := append(p.from.Addr().AsSlice(), p.to.Addr().AsSlice()...)
	size := uint16(udpHeader + len(p.payload))
	udp := be.AppendUint16(be.AppendUint16(be.AppendUint16(nil, p.from.Port()), p.to.Port()), size)
	udp = append(append(udp, 0, 0), p.payload...)
	// A sum of 0 would mean that there is none.
	be.PutUint16(udp[6:], cmp.Or(checksum(addresses, []byte{0, protocolUDP}, udp[4:6], udp), math.MaxUint16))
	if p.to.Addr().Is6() {
		return slices.Concat([]byte{6 << 4, 0, 0, 0}, udp[4:6], []byte{protocolUDP, hopLimit}, addresses, udp)
	}
	header := be.AppendUint16([]byte{4<<4 | ipv4Header/4, 0}, ipv4Header+size)
	header = slices.Concat(header, []byte{0, 0, 0, 0, hopLimit, protocolUDP, 0, 0}, addresses)
	be.PutUint16(header[10:], checksum(header))
	return append(header, udp...)
}

// parsePacket refuses all but UDP with a right checksum, so that a datagram that was damaged counts as lost.
func parsePacket(b []byte) (packet, bool) {
	var addresses, udp []byte
	switch {
	case len(b) >= ipv4Header+udpHeader && b[0] == 4<<4|ipv4Header/4 && b[9] == protocolUDP:
		addresses, udp = b[12:ipv4Header], b[ipv4Header:]
	case len(b) >= ipv6Header+udpHeader && b[0]>>4 == 6 && b[6] == protocolUDP:
		addresses, udp = b[8:ipv6Header], b[ipv6Header:]
	default:
		return packet{}, false
	}
	from, _ := netip.AddrFromSlice(addresses[:len(addresses)/2])
	to, _ := netip.AddrFromSlice(addresses[len(addresses)/2:])
	be := binary.BigEndian
	return packet{netip.AddrPortFrom(from, be.Uint16(udp)), netip.AddrPortFrom(to, be.Uint16(udp[2:])), udp[udpHeader:]},
		int(be.Uint16(udp[4:])) == len(udp) && checksum(addresses, []byte{0, protocolUDP}, udp[4:6], udp) == 0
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
