package device

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/route/ippacket"
	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
	"github.com/dtia-routing/dtia/node/internal/fib"
)

var everywhere = []netip.Prefix{fib.IPv4.Everything(), fib.IPv6.Everything()}

func TestTheLongestPrefixWins(t *testing.T) {
	h := newHost(t)
	if h == nil {
		return
	}
	h.open(Config{})
	others := []string{"10.2.0.1", "10.1.7.1", "192.0.3.1", "2001:db8:2::1", "2001:db8:1:7::1"}
	h.expect("dtia0", others...)
	h.expect("eth0", "10.1.8.1", "10.2.7.1", "2001:db8:2:7::1", "192.0.2.9", "203.0.113.1")
	h.ip("route add blackhole 10.1.0.0/16\nroute add unreachable 2001:db8:1::/48\nroute add 10.0.0.0/8 via 192.0.2.2")
	h.must(h.SetExtra(everywhere))
	h.expect("dtia0", append(others, "203.0.113.1", "2001:db8:9::1")...)
	h.expect("", "10.1.8.1", "2001:db8:1:8::1")
	h.expect("eth0", "10.9.0.1", "10.2.7.1", "192.0.2.9", "2001:db8:ff::9")
	h.expectProblems()

	// A default route of the host never wins, even one that drops.
	h.ip("route replace unreachable default")
	h.until("the rule", func() bool { return strings.Contains(h.everything(), "4180:\tfrom all lookup 4179") })
	h.expect("dtia0", "203.0.113.1", "10.2.0.1")
	h.expect("eth0", "10.9.0.1", "192.0.2.9")
	h.ip("route replace default via 192.0.2.2")

	// A connected network keeps all its addresses, and the node says so.
	h.ip("address add 10.2.0.1/15 dev eth0")
	h.expect("eth0", "10.2.0.9")
	h.expectProblems(hostcheck.HiddenPrefixes)

	before, m := h.Status().Requests, usualMap()
	m.Add(netip.MustParsePrefix("198.51.100.0/24"), self)
	h.SetPrefixes(m)
	h.settle()
	h.expect("eth0", "198.51.100.1")
	if requests := h.Status().Requests - before; requests != 1 {
		t.Errorf("one new prefix took %d requests", requests)
	}
}

func TestAFullQueueIsCounted(t *testing.T) {
	h := newHost(t)
	if h == nil {
		return
	}
	h.open(Config{})
	conn := h.listen(h.own, "10.1.0.1:0")
	for range 1000 {
		h.send(conn, "10.2.0.1:9")
	}
	if got := h.Overflows(); got < 400 || got > 600 {
		t.Errorf("%d of 1,000 packets did not fit a queue of 500", got)
	}
}

func TestTheHostSendsFromItsOwnPrefix(t *testing.T) {
	h := newHost(t)
	if h == nil {
		return
	}
	h.must(h.own.Sysctl("net.ipv4.conf.all.rp_filter=2", "net.ipv4.conf.default.rp_filter=1"))
	h.ip("address add 198.51.100.1/32 dev lo\naddress delete 10.1.0.1/32 dev lo\naddress add 10.1.0.2/32 dev lo\n" +
		"address add 2001:db8:3::1/128 dev lo")
	h.open(Config{})
	in := datagrams(h.Queue)
	for to, want := range map[string]string{"10.2.0.1:9": "10.1.0.2", "[2001:db8:2::1]:9": "2001:db8:1::1"} {
		if source := h.roundTrip(in, to); source != want {
			t.Errorf("to %s the source is %s, want %s", to, source, want)
		}
	}
	h.ip("address delete 10.1.0.2/32 dev lo")
	h.expectProblems(hostcheck.NoSourceAddress)
	h.expect("dtia0", "10.2.0.1")
	h.expect("eth0", "10.1.0.2")
	h.ip("address add 10.1.0.3/24 dev eth0")
	h.expectProblems(hostcheck.ForwardingOff)
	if source := h.roundTrip(in, "10.2.0.1:9"); source != "10.1.0.3" {
		t.Errorf("the source is %s", source)
	}
	h.must(h.own.Sysctl("net.ipv4.ip_forward=1", "net.ipv6.conf.dtia0.disable_ipv6=1"))
	h.expectProblems(hostcheck.NoIPv6)
	h.must(h.own.Sysctl("net.ipv6.conf.dtia0.disable_ipv6=0"))
	h.expectProblems()
	h.roundTrip(in, "[2001:db8:2::1]:9")
}

func TestNoPacketFromTheTunnelPassesForTheHostsOwn(t *testing.T) {
	h := newHost(t)
	if h == nil {
		return
	}
	h.open(Config{})
	conn := h.listen(h.own, "10.1.0.1:7")
	for _, from := range []string{"10.1.0.1", "192.0.2.1", "10.2.0.1"} {
		p := ippacket.Packet{
			From: netip.MustParseAddr(from), To: netip.MustParseAddr("10.1.0.1"), Protocol: ippacket.UDP,
			Payload: []byte{0, 9, 0, 7, 0, 9, 0, 0, 'x'},
		}
		_, err := h.Write([][]byte{append(make([]byte, Headroom), p.Marshal()...)}, Headroom)
		h.must(err)
	}
	if from := h.receive(conn); from.String() != "10.2.0.1" {
		t.Errorf("the host took a packet from %v", from)
	}
}

func TestTheNodesOwnPacketsStayOut(t *testing.T) {
	h := newHost(t)
	if h == nil {
		return
	}
	// The neighbour's endpoint is within the map, and behind the default route.
	h.must(h.own.Sysctl("net.ipv4.conf.all.rp_filter=1"))
	h.ipIn(h.far, "address add 10.2.0.1/32 dev lo\naddress add 2001:db8:2::1/128 dev lo")
	h.open(Config{Extra: everywhere})
	h.expectProblems(hostcheck.ReversePath)
	node := h.listen(h.own, fmt.Sprintf("[::]:%d", nodePort))
	raw, err := node.SyscallConn()
	h.must(err)
	h.must(SetMark(raw, 4179))
	for endpoint, own := range map[string]string{"10.2.0.1:7": "10.1.0.1", "[2001:db8:2::1]:7": "[2001:db8:1::1]"} {
		neighbor := h.listen(h.far, endpoint)
		h.send(node, endpoint)
		h.receive(neighbor)
		h.send(neighbor, fmt.Sprintf("%s:%d", own, nodePort))
		h.receive(node)
	}
	h.expect("eth0", "10.2.0.1 mark 4179", "2001:db8:2::1 mark 4179",
		"203.0.113.1 from 192.0.2.1", "2001:db8:2::1 from 2001:db8:ff::1")
	h.expect("dtia0", "203.0.113.1 from 10.1.0.1")
}

func TestChangesByOthersAreUndone(t *testing.T) {
	h := newHost(t)
	if h == nil {
		return
	}
	h.ip("route add blackhole 10.1.0.0/16")
	h.open(Config{MTU: 1400})
	in := datagrams(h.Queue)
	state := func() string {
		link, _ := exec.Command("ip", "-brief", "address", "show", "dtia0").Output()
		mtu, _ := hostcheck.Sysctl("ipv6/conf/dtia0/mtu")
		if len(link) == 0 {
			return ""
		}
		return fmt.Sprint(h.everything(), string(link), mtu)
	}
	sound := state()
	for _, harm := range []string{
		"rule flush protocol 179", "route flush table 4179", "link set dtia0 down", "link set dtia0 mtu 9000",
		"address flush dev dtia0", "link delete dtia0", "link set dtia0 down\nlink set dtia0 name other",
		"route replace 10.2.0.0/16 dev eth0 table 4179 metric 4179 protocol 179", "link delete dtia0",
	} {
		h.ip(harm, "-4")
		h.until("the repair of "+harm, func() bool { return state() == sound })
		h.roundTrip(in, "10.1.7.1:9")
		h.roundTrip(in, "[2001:db8:2::1]:9")
	}
	h.expectProblems()
	h.must(h.Close())
	if _, open := <-in; open {
		t.Error("Read goes on after Close")
	}
	if _, err := h.Write(nil, Headroom); !errors.Is(err, os.ErrClosed) {
		t.Errorf("Write after Close: %v", err)
	}
}

func TestNothingIsLeft(t *testing.T) {
	h := newHost(t)
	if h == nil {
		return
	}
	h.ip("rule add priority 4179 iif eth0 table 77\nroute add 10.9.0.0/16 dev eth0 table 4179")
	clean := h.everything()
	// This is what killed nodes leave, with a tunnel and with kernel routes.
	h.ip(`rule add priority 99 table 88 protocol 179
route add throw 10.2.0.0/24 table 4179 protocol 179
nexthop add id 5 blackhole protocol 179
route add 10.2.1.0/24 nhid 5 table 4179 protocol 179`)
	h.open(Config{})
	h.expect("dtia0", "10.2.0.1", "10.2.1.1")
	_, err := Open(Config{}, self, slog.Default(), nil)
	if err == nil || !strings.Contains(err.Error(), "another node") {
		t.Errorf("a second node: %v", err)
	}
	before := h.Status().Requests
	h.must(errors.Join(h.stopWorkers(), h.syncer.sync(h.wanted, fib.Anything, h.Context().Err)))
	if requests := h.syncer.table.Counts().Requests - before; requests != 0 {
		t.Errorf("a check of sound routes took %d requests", requests)
	}
	h.must(h.syncer.close())
	if now := h.everything(); now != clean {
		t.Errorf("before:\n%s\nafter:\n%s", clean, now)
	}
	h.expect("eth0", "10.2.0.1")
}

func TestErrorsSayWhatToDo(t *testing.T) {
	h := newHost(t)
	if h == nil {
		return
	}
	expect := func(err error, want string) {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	_, err := openTUN(filepath.Join(t.TempDir(), "tun"), "dtia0")
	expect(err, "modprobe tun")
	h.ip("tuntap add dtia0 mode tun")
	_, err = Open(Config{}, self, slog.Default(), nil)
	expect(err, "already an interface dtia0")
	// The thread gives up its capabilities, and ends with the test.
	runtime.LockOSThread()
	h.must(unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &new([2]unix.CapUserData)[0]))
	_, err = Open(Config{Name: "dtia1"}, self, slog.Default(), nil)
	expect(err, "CAP_NET_ADMIN")
	_, err = OpenExit("eth0", netip.MustParseAddr("192.0.2.2"), 1)
	expect(err, "CAP_NET_RAW")
}
