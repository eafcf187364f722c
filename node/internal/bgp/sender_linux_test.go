package bgp

import (
	"net/netip"
	"testing"

	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
	"github.com/dtia-routing/dtia/internal/route/gateway"
)

func TestManyNextHopsTakeFewSockets(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	s := NewSender(1, nil)
	send := func(i int) {
		hop := netip.AddrFrom4([4]byte{10, 0, byte(i >> 8), byte(i)})
		if s.Send(Exit{gateway.Route{Attributes: &gateway.Attributes{NextHop: hop}}, "absent"}, []byte{0x45}) {
			t.Fatal("a packet went out by an interface that does not exist")
		}
	}
	for i := range 2 * maxSockets {
		send(i)
	}
	if len(s.sockets) != maxSockets {
		t.Errorf("it holds %d sockets", len(s.sockets))
	}
	s.Close()
	send(0)
	if len(s.sockets) > 0 {
		t.Error("it opened a socket after Close")
	}
}
