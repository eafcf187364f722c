package ippacket

import "slices"

// Fault is what an ICMP error tells the sender of a packet.
type Fault uint8

// The faults.
const (
	Unreachable Fault = iota
	Prohibited
	TimeExceeded
)

// icmpCodes gives each fault's type and code, for IPv4 and for IPv6.
var icmpCodes = [...][2][2]byte{
	Unreachable:  {{3, 0}, {1, 0}},
	Prohibited:   {{3, 13}, {1, 1}},
	TimeExceeded: {{11, 0}, {3, 0}},
}

// MayAnswer reports whether an ICMP error may be sent about the packet, by RFC 1812 and RFC 4443.
func (p *Packet) MayAnswer() bool {
	switch {
	case !p.From.IsGlobalUnicast() || !p.To.IsGlobalUnicast() || p.LaterFragment:
		return false
	case p.Protocol == ICMP:
		return len(p.Payload) > 0 && !slices.Contains([]byte{3, 4, 5, 11, 12}, p.Payload[0])
	case p.Protocol == ICMPv6:
		return len(p.Payload) > 0 && p.Payload[0] >= 128
	}
	return true
}

// Answer returns the ICMP error about a packet, of which raw is the whole. It
// comes from the packet's destination, since a node has no address of its own,
// and a host takes no packet that claims to come from itself.
func (p *Packet) Answer(raw []byte, fault Fault) []byte {
	const icmpHeader = 8
	answer := Packet{From: p.To, To: p.From, Protocol: ICMP}
	code, room := icmpCodes[fault][0], 576-ipv4Header-icmpHeader
	if p.To.Is6() {
		answer.Protocol, code, room = ICMPv6, icmpCodes[fault][1], 1280-ipv6Header-icmpHeader
	}
	answer.Payload = slices.Concat(code[:], make([]byte, icmpHeader-len(code)), raw[:min(len(raw), room)])
	return answer.Marshal()
}
