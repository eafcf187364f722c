package flow

import (
	"encoding/binary"
	"net/netip"

	"github.com/dtia-routing/dtia/internal/route/ippacket"
)

// packet is a UDP datagram over IPv4 or IPv6.
type packet struct {
	from, to netip.AddrPort
	payload  []byte
}

const udpHeader = 8

var be = binary.BigEndian

func (p packet) marshal() []byte {
	udp := be.AppendUint16(be.AppendUint16(nil, p.from.Port()), p.to.Port())
	udp = append(append(be.AppendUint16(udp, uint16(udpHeader+len(p.payload))), 0, 0), p.payload...)
	return (&ippacket.Packet{From: p.from.Addr(), To: p.to.Addr(), Protocol: ippacket.UDP, Payload: udp}).Marshal()
}

// parsePacket refuses all but UDP with a right checksum, so that a datagram that was damaged counts as lost.
func parsePacket(b []byte) (packet, bool) {
	ip, ok := ippacket.Parse(b)
	udp := ip.Payload
	if !ok || ip.Protocol != ippacket.UDP || len(udp) < udpHeader {
		return packet{}, false
	}
	from, to := netip.AddrPortFrom(ip.From, be.Uint16(udp)), netip.AddrPortFrom(ip.To, be.Uint16(udp[2:]))
	return packet{from, to, udp[udpHeader:]}, int(be.Uint16(udp[4:])) == len(udp) && ip.Checksum() == 0
}
