package kernel

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
	"github.com/dtia-routing/dtia/node/internal/fib"
	"github.com/dtia-routing/dtia/region"
)

func (h *host) sysctl(settings ...string) {
	ns, err := netns.Own()
	h.must(err)
	h.must(ns.Sysctl(settings...))
}

// forwarding describes all that the node has installed, without the numbers of its nexthops.
func (h *host) forwarding() string {
	return fmt.Sprint(h.installed(), h.ip("rule show", "-4"), h.ip("rule show", "-6"),
		strings.Count(h.ip("nexthop show"), "\n"))
}

func TestChangesByOthersAreUndone(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	h := smallHost(t)
	h.ip("route add blackhole 10.0.0.0/8")
	h.start()
	sound := h.forwarding()
	for _, harm := range []func(){
		func() { h.ip("rule flush protocol 179", "-4") },
		func() { h.ip("rule flush protocol 179", "-6") },
		func() { h.ip("rule delete priority 4180 to 10.0.0.0/8") }, // It must come back before its neighbour.
		func() { h.ip("rule add priority 100 lookup 4182 protocol 179") },
		func() { h.ip("route flush table 4181", "-6") },
		func() { h.ip("route replace blackhole 10.1.0.0/16 table 4179 metric 4179 protocol 179") },
		func() { h.ip("route add 10.99.0.0/16 dev to1 table 4179 protocol 179") },
		func() { h.ip("nexthop flush protocol 179") },
		func() { h.ip("nexthop flush groups") },
		func() { h.ip("nexthop flush dev to1") },
		func() { h.ip("link set lo down\nlink set lo up") },
		func() { h.ip("link set to2 down\nlink set to2 up") },
	} {
		before := h.Status().Requests
		harm()
		h.until("the repair", func() bool {
			status := h.Status()
			return status.Requests > before && status.InSync && h.forwarding() == sound
		})
	}
	h.expectNoProblem()
	if h.Status().Repairs == 0 {
		t.Error("no repair was counted")
	}
}

// The kernel shows some routes otherwise than they were set. A check must not take that for a change.
func TestACheckOfSoundRoutesChangesNothing(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	h := smallHost(t)
	h.ip("route add blackhole 10.0.0.0/8\nroute add unreachable 2001:db8::/32")
	h.start()
	h.setDown(region.NewLink(10, 20)) // Its groups now hold a blackhole.
	for _, mode := range []string{"0", "1"} {
		h.sysctl("net.ipv4.nexthop_compat_mode=" + mode)
		before := h.Status().Requests
		h.hostChanged(fib.Anything)
		h.settle()
		if requests := h.Status().Requests - before; requests != 0 {
			t.Errorf("with nexthop_compat_mode=%s a check took %d requests", mode, requests)
		}
	}
}

func TestWhatWasRefusedIsTriedAgain(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	h := smallHost(t)
	h.ip("address flush dev to1\nroute add 10.3.0.0/16 dev to20 table 4179 metric 4179\nlink set lo down")
	var err error
	h.Forwarder, err = Start(h.config, h.source())
	h.must(err)
	h.expectProblem(hostcheck.OutOfSync, true, "nexthop")
	h.ip("link set lo up")
	h.expectProblem(hostcheck.NoGateway, true, "AS1 by 100.64.0.")
	h.await(0, "10.1.0.1", "to2")
	h.settle()
	at := slices.IndexFunc(h.config.Neighbors, func(n Neighbor) bool { return n.ASN == 1 })
	h.ip(fmt.Sprintf("route add %v dev to1", h.config.Neighbors[at].IPv4))
	h.await(0, "10.1.0.1", "to1")
	h.expectProblem(hostcheck.ForeignRoutes, false, "10.3.0.0/16")
	h.ip("route delete 10.3.0.0/16 dev to20 table 4179")
	h.expectNoProblem()
	if hops := h.installed()["4179 10.3.0.0/16"]; len(hops) != 2 {
		t.Errorf("AS3 is reached by %v", hops)
	}
}

// What a killed node left may become impossible to restore before the new routes are in.
func TestLeftoversDoNotBlockAStart(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	h := smallHost(t)
	h.start()
	h.abandon()
	h.ip("link set lo down")
	var err error
	h.Forwarder, err = Start(h.config, h.source())
	h.must(err)
	h.expectProblem(hostcheck.OutOfSync, true, "nexthop")
	h.ip("link delete to1\nlink set lo up")
	h.settle()
	h.expect(0, "10.1.0.1", "to2")
}

func TestLongerPrefixesBeatANullRoute(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	h := smallHost(t)
	for prefix, origin := range map[string]region.ASN{"10.10.7.0/24": 20, "2001:db8:10:7::/64": 20, "0.0.0.0/0": 1} {
		h.prefixes.Load().Add(netip.MustParsePrefix(prefix), origin)
	}
	h.start()
	h.ip(`route add blackhole 10.10.0.0/16
route add unreachable 2001:db8:10::/48
route add 10.10.7.8/30 dev to2
route add 10.10.9.0/24 dev to11`)
	h.await(0, "2001:db8:10:7::1", "to20")
	h.settle()
	for _, from := range []region.ASN{0, 1, 12} {
		h.await(from, "10.10.7.1", "to20")
		h.await(from, "10.10.9.1", "to11")
		h.expect(from, "10.10.8.1", "")
		h.expect(from, "2001:db8:10:8::1", "")
	}
	h.expect(0, "10.10.7.9", "to2")
	h.expectNoProblem()

	// A null route that is not in the map still beats a shorter prefix, and lets no peer reach a provider.
	h.ip("route add prohibit 10.0.0.0/8")
	h.await(0, "10.2.0.1", "to2")
	h.expect(0, "10.77.0.1", "")
	h.expect(11, "10.2.0.1", "")

	h.ip("route add 10.2.0.0/15 dev to20")
	h.expectProblem(hostcheck.HiddenPrefixes, false, "10.2.0.0/15")
	h.expect(0, "10.2.0.1", "to20")
	h.ip("route delete 10.2.0.0/15\nroute delete 10.0.0.0/8")
	h.await(0, "10.77.0.1", "to1")
	h.expectNoProblem()
}

func TestSysctlsAreFollowed(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	h := smallHost(t)
	h.start()
	for _, name := range []string{
		"net.ipv4.ip_forward", "net.ipv4.conf.to2.forwarding", "net.ipv6.conf.all.forwarding",
	} {
		h.sysctl(name + "=0")
		h.expectProblem(hostcheck.ForwardingOff, true, name)
		h.sysctl(name + "=1")
		h.expectNoProblem()
	}
	for _, name := range []string{"net.ipv4.conf.all.rp_filter", "net.ipv4.conf.to2.rp_filter"} {
		h.sysctl(name + "=1")
		h.expectProblem(hostcheck.ReversePath, true, name+"=0")
		h.sysctl(name + "=2")
		h.expectNoProblem()
		h.sysctl(name + "=0")
	}
}
