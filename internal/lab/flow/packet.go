package flow

import (
	"encoding/binary"
	"net/netip"

	"github.com/dtia-routing/dtia/internal/route/ippacket"
)

// packet is a UDP datagram.
type packet struct {
	from, to netip.AddrPort
	payload  []byte
}

const udpHeader = 8

var be = binary.BigEndian

func (p packet) marshal() []byte {
	udp := make([]byte, udpHeader, udpHeader+len(p.payload))
	be.PutUint16(udp, p.from.Port())
	be.PutUint16(udp[2:], p.to.Port())
	be.PutUint16(udp[4:], uint16(udpHeader+len(p.payload)))
	ip := ippacket.Packet{
		From: p.from.Addr(), To: p.to.Addr(), Protocol: ippacket.UDP, Payload: append(udp, p.payload...),
	}
	return ip.Marshal()
}

// parsePacket refuses all but UDP with a right checksum, so that a datagram that was damaged counts as lost.
func parsePacket(b []byte) (packet, bool) {
	ip, ok := ippacket.Parse(b)
	udp := ip.Payload
	if !ok || ip.Protocol != ippacket.UDP || len(udp) < udpHeader || ip.Checksum() != 0 {
		return packet{}, false
	}
	from, to := netip.AddrPortFrom(ip.From, be.Uint16(udp)), netip.AddrPortFrom(ip.To, be.Uint16(udp[2:]))
	return packet{from, to, udp[udpHeader:]}, true
}
