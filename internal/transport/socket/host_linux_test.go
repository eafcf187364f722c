package socket

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
)

func ip(t *testing.T, commands ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "ip", "-batch", "-")
	cmd.Stdin = strings.NewReader(strings.Join(commands, "\n"))
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
}

func (c *Conn) setOption(t *testing.T, option, value int) {
	t.Helper()
	var err error
	set := func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, option, value) }
	if closed := c.backend.(*native).raw.Control(set); closed != nil || err != nil {
		t.Fatal(closed, err)
	}
}

func (c *Conn) at(host string) *Path {
	port := uint16(c.LocalAddr().(*net.UDPAddr).Port)
	return PathTo(net.UDPAddrFromAddrPort(netip.AddrPortFrom(netip.MustParseAddr(host), port)))
}

// The server is called over one wire at an address of its loopback, and its routes back lead over another.
func TestReplyComesFromTheCalledAddressByAnyRoute(t *testing.T) {
	if netnstest.Outside(t, "ip") {
		return
	}
	server := must(netns.New())
	defer server.Close()
	within := func(f func()) {
		if err := server.Do(func() error { f(); return nil }); err != nil {
			t.Fatal(err)
		}
	}
	settings := []string{
		"net.ipv4.conf.all.rp_filter=0", "net.ipv4.conf.default.rp_filter=0", "net.ipv6.conf.default.accept_dad=0",
	}
	for _, ns := range []*netns.Namespace{server, must(netns.Own())} {
		if err := ns.Sysctl(settings...); err != nil {
			t.Fatal(err)
		}
	}
	configure := func(self, other, via int) {
		ip(t, "link set lo up", fmt.Sprintf("addr add 192.0.2.%d/32 dev lo", self),
			fmt.Sprintf("addr add 2001:db8::%d/128 dev lo", self))
		for wire := range 2 {
			ip(t, fmt.Sprintf("addr add 10.0.%d.%d/24 dev w%[1]d", wire, self), fmt.Sprintf("link set w%d up", wire),
				fmt.Sprintf("addr add fd0%d::%d/64 dev w%[1]d nodad", wire, self),
				fmt.Sprintf("addr add fe80::%[2]d/64 dev w%[1]d nodad", wire, self))
		}
		ip(t, fmt.Sprintf("route add 192.0.2.%d via 10.0.%d.%[1]d src 192.0.2.%[3]d", other, via, self),
			fmt.Sprintf("route add 2001:db8::%d via fd0%d::%[1]d src 2001:db8::%[3]d", other, via, self))
	}
	for _, name := range []string{"w0", "w1"} {
		wire := &netlink.Veth{
			LinkAttrs: netlink.NewLinkAttrs(), PeerName: name, PeerNamespace: netlink.NsFd(server.Fd()),
		}
		wire.Name = name
		if err := netlink.LinkAdd(wire); err != nil {
			t.Fatal(err)
		}
	}
	within(func() {
		configure(2, 1, 1)
		ip(t, "addr add 192.0.2.22/32 dev lo", "addr add 2001:db8::22/128 dev lo nodad")
	})
	configure(1, 2, 0)
	ip(t, "route add 192.0.2.22 via 10.0.0.2 src 192.0.2.1", "route add 2001:db8::22 via fd00::2 src 2001:db8::1")
	for _, c := range [][2]string{
		{"udp4", "192.0.2.22"}, {"udp", "192.0.2.22"}, {"udp", "2001:db8::22"}, {"udp", "fe80::2%w0"},
	} {
		var b *Conn
		within(func() { b = listen(t, c[0], ":0") })
		a := listen(t, "udp", ":0")
		called := b.at(c[1])
		if from := pass(t, b, a, pass(t, a, b, called)); from.Remote() != called.Remote() {
			t.Errorf("%s: called %v, and the reply came from %v", c[0], called, from)
		}
	}
}

func TestDeadNeighborsLeaveRoomForLiveOnes(t *testing.T) {
	if netnstest.Outside(t, "ip") {
		return
	}
	ip(t, "link set lo up", "link add lan type veth peer name far", "addr add 10.0.0.1/24 dev lan",
		"link set lan up", "link set far up")
	a, b := listen(t, "udp4", ":0"), listen(t, "udp4", "127.0.0.1:0")
	// As a process gets with no privilege.
	a.setOption(t, unix.SO_SNDBUF, 208<<10)
	a.backend.(*native).limits = limitsOf(416 << 10)
	initial := bytes.Repeat([]byte{0xc0}, 1200)
	for i := range 1000 {
		must(a.WriteTo(initial, a.at(fmt.Sprintf("10.0.0.%d", 2+i%50))))
	}
	in, path := attach(b), PathTo(b.LocalAddr())
	sendAll(a, [][]byte{in.datagram(1400, 1)}, path)
	pass(t, a, b, path)
	if a.Drops()[SendBuffer] == 0 || len(in.datagrams) != 1 {
		t.Errorf("drops %v; %d datagrams of traffic came", a.Drops(), len(in.datagrams))
	}
}

func TestOffloadsAndTheirRefusal(t *testing.T) {
	if netnstest.Outside(t, "ip") {
		return
	}
	ip(t, "link set lo up mtu 1500")
	for _, host := range []string{"127.0.0.1", "::1"} {
		a, b := listen(t, "udp", ":0"), listen(t, "udp", ":0")
		in, path := attach(b), b.at(host)
		b.ExpectTraffic()
		pass(t, a, b, path)
		expect := func(what string, size, datagrams, calls int) {
			t.Helper()
			in.datagrams, in.calls = nil, 0
			sendAll(a, slices.Repeat([][]byte{in.datagram(size, 1)}, 10), path)
			pass(t, a, b, path)
			if len(in.datagrams) != datagrams || in.calls != calls {
				t.Errorf("%s, %s: %d datagrams came in %d runs", host, what, len(in.datagrams), in.calls)
			}
		}
		expect("above the MTU", 1480, 0, 0)
		expect("joined", 1400, 10, 1)
		if host == "127.0.0.1" {
			// The kernel cuts no run that is to go without checksums.
			a.setOption(t, unix.SO_NO_CHECK, 1)
			expect("refused", 1400, 10, 10)
			expect("after a refusal", 1400, 10, 10)
		}
		if failed := a.Drops()[SendFailed]; failed != 10 {
			t.Errorf("%s: %d sends failed", host, failed)
		}
	}
}

func TestMarkChoosesTheRoute(t *testing.T) {
	if netnstest.Outside(t, "ip") {
		return
	}
	ip(t, "link set lo up", "rule add fwmark 7 prohibit")
	a := listen(t, "udp", ":0")
	for mark, want := range map[uint32]error{0: unix.ENETUNREACH, 7: unix.EACCES} {
		path := a.at("192.0.2.1")
		if err := a.SetMark(mark); err != nil {
			t.Fatal(err)
		}
		a.Send(asQUIC, path)
		if err := path.Failure(time.Time{}); !errors.Is(err, want) {
			t.Errorf("mark %d: %v, want %v", mark, err, want)
		}
	}
}

func TestFaultsLeaveTheBuffersAlone(t *testing.T) {
	bare := must(Listen("127.0.0.1:0"))
	defer bare.Close()
	faulty := listen(t, "udp", "127.0.0.1:0")
	if got, want := faulty.backend.(*native).limits, bare.backend.(*native).limits; got != want {
		t.Errorf("limits %v, want %v", got, want)
	}
}
