package ippacket

import (
	"bytes"
	"net"
	"net/netip"
	"testing"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

func udp(from, to string, port byte, size int) []byte {
	p := Packet{From: netip.MustParseAddr(from), To: netip.MustParseAddr(to), Protocol: UDP}
	p.Payload = append([]byte{0, port, 0, 7}, make([]byte, 4+size)...)
	return p.Marshal()
}

func TestAnswersAreWhatAnotherLibraryMakes(t *testing.T) {
	for _, c := range []struct {
		raw   []byte
		fault Fault
		kind  icmp.Type
		code  int
		size  int
	}{
		{udp("192.0.2.1", "198.51.100.1", 1, 1300), Prohibited, ipv4.ICMPTypeDestinationUnreachable, 13, 576},
		{udp("2001:db8::1", "2001:db8::2", 1, 1300), Unreachable, ipv6.ICMPTypeDestinationUnreachable, 0, 1280},
		{udp("2001:db8::1", "2001:db8::2", 1, 1), TimeExceeded, ipv6.ICMPTypeTimeExceeded, 0, 97},
	} {
		p, _ := Parse(c.raw)
		raw := p.Answer(c.raw, c.fault)
		answer, ok := Parse(raw)
		if !ok || !p.MayAnswer() || answer.MayAnswer() || answer.To != p.From || len(raw) != c.size {
			t.Fatalf("%d bytes: %+v", len(raw), answer)
		}
		body := &icmp.RawBody{Data: append(make([]byte, 4), c.raw[:len(answer.Payload)-8]...)}
		var pseudo []byte
		if p.To.Is6() {
			pseudo = icmp.IPv6PseudoHeader(net.IP(p.To.AsSlice()), net.IP(p.From.AsSlice()))
		}
		want, err := (&icmp.Message{Type: c.kind, Code: c.code, Body: body}).Marshal(pseudo)
		if err != nil || !bytes.Equal(answer.Payload, want) {
			t.Errorf("%v: got % x, want % x (%v)", c.kind, answer.Payload[:8], want[:8], err)
		}
	}
}

func TestAFlowFollowsPortsExceptInFragments(t *testing.T) {
	flow := func(port byte, size int, fragment byte) uint64 {
		raw := udp("192.0.2.1", "198.51.100.1", port, size)
		raw[7] = fragment
		p, _ := Parse(raw)
		return p.Flow()
	}
	if flow(1, 10, 0) != flow(1, 20, 0) || flow(1, 10, 0) == flow(2, 10, 0) || flow(1, 10, 1) != flow(2, 10, 2) {
		t.Error("the wrong packets share a flow")
	}
}

func FuzzParse(f *testing.F) {
	f.Add(udp("192.0.2.1", "198.51.100.1", 1, 3))
	f.Add(udp("2001:db8::1", "2001:db8::2", 1, 3))
	f.Fuzz(func(t *testing.T, raw []byte) {
		p, ok := Parse(raw)
		if !ok || !p.MayAnswer() || p.From.Is4In6() {
			return
		}
		answer, ok := Parse(p.Answer(raw, Unreachable))
		if !ok || answer.Checksum() != 0 || answer.MayAnswer() || p.Flow() == answer.Flow() && p.From != p.To {
			t.Fatalf("the answer is %+v", answer)
		}
	})
}
