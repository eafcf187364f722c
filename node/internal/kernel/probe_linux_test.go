package kernel

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"

	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
	"github.com/dtia-routing/dtia/region"
)

// farEnd is a neighbour's host. Its gateway addresses are on a bridge, from which the link can be taken silently.
type farEnd struct {
	*host
	ns   *netns.Namespace
	port string
}

// addFarEnd gives a neighbour a host, and a session that runs over another interface than its link.
func (h *host) addFarEnd(a region.ASN) farEnd {
	ns, err := netns.New()
	h.must(err)
	h.Cleanup(func() { _ = ns.Close() })
	h.must(ns.Sysctl("net.ipv4.conf.all.arp_ignore=1"))
	far := farEnd{h, ns, fmt.Sprintf("far%d", a)}
	n := h.neighbor(a)
	h.must(netlink.LinkSetNsFd(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: far.port}}, ns.Fd()))
	h.ip("address add fe80::2/64 nodad dev " + n.Interface + "\nroute replace 192.0.2.0/24 dev to20")
	far.run(fmt.Sprintf("link add br0 up type bridge\nlink set %s up master br0\n"+
		"address add fe80::1/64 dev br0 nodad\naddress add 100.64.0.%d/8 dev br0",
		far.port, slices.Index(h.config.Neighbors, *n)+1))
	h.sessions.Store(a, netip.MustParseAddr("192.0.2.1"))
	return far
}

func (h *host) neighbor(a region.ASN) *Neighbor {
	return &h.config.Neighbors[slices.IndexFunc(h.config.Neighbors, func(n Neighbor) bool { return n.ASN == a })]
}

func (f farEnd) run(script string) {
	cmd := exec.Command("ip", "-batch", "-")
	cmd.Stdin, cmd.Stderr = strings.NewReader(script+"\n"), os.Stderr
	f.must(f.ns.Do(cmd.Run))
}

func (f farEnd) cut()    { f.run("link set " + f.port + " nomaster") }
func (f farEnd) repair() { f.run("link set " + f.port + " master br0") }

// awaitEchoes waits until the far end has answered several more probes.
func (f farEnd) awaitEchoes() {
	count := func() (packets int) {
		var out []byte
		f.must(f.ns.Do(func() (err error) {
			out, err = os.ReadFile("/proc/thread-self/net/dev")
			return err
		}))
		_, line, _ := strings.Cut(string(out), "br0:")
		_, err := fmt.Sscan(line, new(int), &packets)
		f.must(err)
		return packets
	}
	before := count()
	f.until("probes", func() bool { return count() > before+15 })
}

func TestASilentCutOfTheDataLinkIsNoticed(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	h := smallHost(t)
	far := map[region.ASN]farEnd{1: h.addFarEnd(1), 2: h.addFarEnd(2)}
	h.neighbor(2).IPv4 = netip.Addr{}
	// The first round is with raw sockets, and the second with those that need no capability.
	for range 2 {
		h.start()
		for a, end := range far {
			end.awaitEchoes()
			h.expectNoProblem()
			end.cut()
			h.expectProblem(hostcheck.SilentGateway, false, "the link to "+a.String())
			h.until("the node to be told", func() bool { return len(h.lost) > 0 && <-h.lost == a })
			if h.LinkError(a) == nil {
				t.Errorf("a session with %v may start while its link is cut", a)
			}
			end.repair()
			h.until("the repair", func() bool { return h.LinkError(a) == nil })
		}
		h.must(h.Close())
		h.sysctl("net.ipv4.ping_group_range=0 0")
	}
}

func TestAGatewayThatNeverAnswers(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	h := smallHost(t)
	dead, filtered := h.addFarEnd(1), h.addFarEnd(2)
	dead.cut()
	h.must(filtered.ns.Sysctl("net.ipv4.icmp_echo_ignore_all=1"))
	// This session runs over its link, so hellos watch it and nothing needs to answer probes.
	h.sessions.Store(region.ASN(11), h.neighbor(11).IPv4)
	// This one follows a route of the node's own, which would move it after a failure.
	h.sessions.Store(region.ASN(20), netip.MustParseAddr("10.20.0.1"))
	h.start()
	h.expectProblem(hostcheck.SilentGateway, false, "AS1 is down")
	h.expectProblem(hostcheck.SilentGateway, false, "AS20 is down")
	h.expectProblem(hostcheck.UnwatchedLink, true, "AS2 would go unnoticed")
	if h.LinkError(1) == nil || h.LinkError(2) != nil || h.LinkError(11) != nil {
		t.Errorf("links: %v; %v; %v", h.LinkError(1), h.LinkError(2), h.LinkError(11))
	}
	h.must(filtered.ns.Sysctl("net.ipv4.icmp_echo_ignore_all=0"))
	dead.repair()
	h.ip("route add 10.20.0.1 dev to20")
	h.expectNoProblem()
}
