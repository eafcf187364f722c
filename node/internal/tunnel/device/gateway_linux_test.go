package device

import (
	"errors"
	"net/netip"
	"os"
	"slices"
	"syscall"
	"testing"

	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
	"github.com/dtia-routing/dtia/pathset"
)

func TestTheInterfacePicksTheQueue(t *testing.T) {
	h := newHost(t)
	if h == nil {
		return
	}
	h.open(Config{})
	queues := map[pathset.State]<-chan datagram{
		pathset.Down: datagrams(h.Arrivals(pathset.Down)), pathset.Peered: datagrams(h.Arrivals(pathset.Peered)),
	}
	alone := h.everything()
	h.must(h.SetArrivals(map[string]pathset.State{"eth0": pathset.Down}))
	h.expectProblems(hostcheck.ForwardingOff)
	h.must(h.own.Sysctl("net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1"))
	h.expectProblems()
	router, service := h.listen(h.far, "[::]:0"), h.listen(h.own, "[::]:9")
	for state, in := range queues {
		h.must(h.SetArrivals(map[string]pathset.State{"eth0": state, "later": pathset.Down}))
		h.settle()
		for _, to := range []string{"10.2.0.1:9", "10.1.7.1:9", "203.0.113.1:9", "[2001:db8:1:7::1]:9"} {
			h.send(router, to)
			h.next(in)
		}
		for _, to := range []string{"10.1.0.1:9", "192.0.2.1:9", "[2001:db8:1::1]:9"} {
			h.send(router, to)
			h.receive(service)
		}
		h.expect("eth0", "10.2.7.1 from 192.0.2.2 iif eth0")
	}
	h.must(h.SetArrivals(nil))
	h.until("the devices to go", func() bool { return h.everything() == alone })

	// Until a device is made again, its traffic enters in no other state.
	h.must(h.SetArrivals(map[string]pathset.State{"eth0": pathset.Down}))
	h.settle()
	h.must(h.stopWorkers())
	h.ip("link delete dtia0d")
	h.expect("", "10.2.0.1 from 192.0.2.2 iif eth0", "2001:db8:2::1 from 2001:db8:ff::2 iif eth0")
}

func TestAnExitIgnoresTheRoutes(t *testing.T) {
	h := newHost(t)
	if h == nil {
		return
	}
	h.ip("route delete default via 192.0.2.2\nroute delete default via 2001:db8:ff::2")
	h.ipIn(h.far, "address add 203.0.113.1/32 dev lo\naddress add 2001:db8:9::1/128 dev lo")
	h.open(Config{Extra: everywhere})
	in := datagrams(h.Queue)
	for nextHop, to := range map[string]string{
		"192.0.2.2": "203.0.113.1:4", "fe80::2": "[2001:db8:9::1]:5", "2001:db8:ff::2": "[2001:db8:9::1]:6",
	} {
		exit, err := OpenExit("eth0", netip.MustParseAddr(nextHop), 4179)
		h.must(err)
		server := h.listen(h.far, to)
		h.send(h.listen(h.own, "[::]:0"), to)
		d := h.next(in)
		// The first packet waits for the next hop's link-layer address.
		for _, count := range []int{1, BatchSize + 2} {
			if n, err := exit.Send(slices.Repeat([][]byte{d}, count)); n != count || err != nil {
				t.Fatalf("by %s: sent %d of %d: %v", nextHop, n, count, err)
			}
			for range count {
				if from := h.receive(server); from.String() != d.source() {
					t.Fatalf("by %s: the source is %v, want %s", nextHop, from, d.source())
				}
			}
		}
		big := append(slices.Clone(d), make([]byte, 1500)...)
		for want, bad := range map[error][]byte{syscall.EMSGSIZE: big, ErrFamily: {0x50}} {
			if n, err := exit.Send([][]byte{d, bad, d}); n != 1 || !errors.Is(err, want) {
				t.Errorf("by %s: sent %d, %v; want 1, %v", nextHop, n, err, want)
			}
		}
		h.must(exit.Close())
		if _, err := exit.Send([][]byte{d}); !errors.Is(err, os.ErrClosed) {
			t.Errorf("Send after Close: %v", err)
		}
	}
}
