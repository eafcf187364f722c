package device

import (
	"encoding/binary"
	"fmt"
	"log/slog"
	"math/bits"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
	"github.com/dtia-routing/dtia/region"
)

const self, nodePort, patience = 1, 4179, time.Minute

// host is the test's own namespace. Its interface eth0 leads to another, which is its default gateway.
type host struct {
	*testing.T
	*Device
	own, far *netns.Namespace
	problems *health.Problems
}

// newHost returns nil where the test has been run in a sandbox.
func newHost(t *testing.T) *host {
	if file, err := os.OpenFile(clonePath, os.O_RDWR, 0); err != nil {
		testinput.Unavailable(t, "the test needs a TUN device: %v", err)
	} else {
		_ = file.Close()
	}
	if netnstest.Outside(t) {
		return nil
	}
	h := &host{T: t, problems: health.New(slog.Default())}
	var err error
	h.own, err = netns.Own()
	h.must(err)
	h.far, err = netns.New()
	h.must(err)
	for _, ns := range []*netns.Namespace{h.own, h.far} {
		h.must(ns.Sysctl("net.ipv4.conf.all.rp_filter=0", "net.ipv4.conf.default.rp_filter=0", "net.ipv4.ip_forward=0",
			"net.ipv6.conf.default.accept_dad=0"))
	}
	h.ip(`link set lo up
link add eth0 up type veth peer name far0
address add 192.0.2.1/24 dev eth0
address add 2001:db8:ff::1/64 dev eth0
address add 10.1.0.1/32 dev lo
address add 2001:db8:1::1/128 dev lo`)
	h.must(netlink.LinkSetNsFd(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: "far0"}}, h.far.Fd()))
	h.ipIn(h.far, `link set lo up
link set far0 up
address add 192.0.2.2/24 dev far0
address add 2001:db8:ff::2/64 dev far0
address add fe80::2/64 dev far0
route add default via 192.0.2.1
route add default via 2001:db8:ff::1`)
	h.ip("route add default via 192.0.2.2\nroute add default via 2001:db8:ff::2")
	return h
}

func (h *host) must(err error) {
	h.Helper()
	if err != nil {
		h.Fatal(err)
	}
}

func mapOf(origins map[string]region.ASN) *prefixmap.Map {
	m := new(prefixmap.Map)
	for prefix, origin := range origins {
		m.Add(netip.MustParsePrefix(prefix), origin)
	}
	return m
}

// usualMap has a customer's prefix within the node's own, and one of the node's within another AS's.
func usualMap() *prefixmap.Map {
	return mapOf(map[string]region.ASN{
		"10.1.0.0/16": self, "10.1.7.0/24": 2, "10.2.0.0/16": 2, "10.2.7.0/24": self, "192.0.0.0/16": 3,
		"2001:db8:1::/48": self, "2001:db8:1:7::/64": 2, "2001:db8:2::/48": 2, "2001:db8:2:7::/64": self,
	})
}

func (h *host) open(config Config) {
	h.Helper()
	var err error
	config.Port = nodePort
	h.Device, err = Open(config, self, slog.Default(), h.problems)
	h.must(err)
	h.SetPrefixes(usualMap())
	h.settle()
}

func (h *host) until(what string, ok func() bool) {
	h.Helper()
	for deadline := time.Now().Add(patience); !ok(); time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			h.Fatalf("gave up waiting for %s: %+v, %+v\n%s", what, h.Status(), h.problems.List(), h.everything())
		}
	}
}

func (h *host) settle() {
	h.Helper()
	h.until("the routes", func() bool { return h.Status().InSync })
}

func (h *host) expectProblems(kinds ...health.Kind) {
	h.Helper()
	h.until(fmt.Sprint("the problems ", kinds), func() bool {
		var have []health.Kind
		for _, p := range h.problems.List() {
			have = append(have, p.Kind)
		}
		return slices.Equal(slices.Compact(have), kinds)
	})
}

func (h *host) ip(script string, options ...string) string {
	h.Helper()
	return h.ipIn(h.own, script, options...)
}

func (h *host) ipIn(ns *netns.Namespace, script string, options ...string) string {
	h.Helper()
	var out strings.Builder
	cmd := exec.Command("ip", append(options, "-batch", "-")...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(script+"\n"), &out, &out
	if err := ns.Do(cmd.Run); err != nil {
		h.Fatalf("ip %s: %v: %s", script, err, &out)
	}
	return out.String()
}

// everything lists the routes and rules of the node's protocol, and the TUN devices.
func (h *host) everything() string {
	const script = "route show table all protocol 179\nrule show"
	return h.ip(script, "-4") + h.ip(script, "-6") + h.ip("tuntap show")
}

// expect waits until the kernel sends each packet, written as for "ip route get", to an interface or with "" nowhere.
func (h *host) expect(want string, packets ...string) {
	h.Helper()
	for _, packet := range packets {
		h.until(fmt.Sprintf("%s to go to %q", packet, want), func() bool {
			out, err := exec.Command("ip", strings.Fields("route get "+packet)...).CombinedOutput()
			return err != nil && want == "" || err == nil && strings.Contains(string(out), "dev "+want+" ")
		})
	}
}

func (h *host) listen(ns *netns.Namespace, address string) (conn *net.UDPConn) {
	h.Helper()
	h.must(ns.Do(func() (err error) {
		conn, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.MustParseAddrPort(address)))
		return err
	}))
	h.Cleanup(func() { _ = conn.Close() })
	return conn
}

func (h *host) send(conn *net.UDPConn, to string) {
	h.Helper()
	_, err := conn.WriteToUDPAddrPort([]byte("payload!"), netip.MustParseAddrPort(to))
	h.must(err)
}

// receive returns the sender of the next datagram.
func (h *host) receive(conn *net.UDPConn) netip.Addr {
	h.Helper()
	h.must(conn.SetReadDeadline(time.Now().Add(patience)))
	_, from, err := conn.ReadFromUDPAddrPort(make([]byte, 100))
	h.must(err)
	return from.Addr().Unmap()
}

// datagram is a UDP packet, with its IP header.
type datagram []byte

// parts returns the source and the destination, and what follows the header.
func (d datagram) parts() (from, to, udp []byte) {
	if d[0]>>4 == 4 {
		return d[12:16], d[16:20], d[20:]
	}
	return d[8:24], d[24:40], d[40:]
}

func (d datagram) source() string {
	from, _, _ := d.parts()
	return net.IP(from).String()
}

// reply swaps addresses and ports, which leaves the checksums right.
func (d datagram) reply() datagram {
	r := slices.Clone(d)
	from, to, udp := d.parts()
	newFrom, newTo, newUDP := r.parts()
	copy(newFrom, to)
	copy(newTo, from)
	binary.BigEndian.PutUint32(newUDP, bits.RotateLeft32(binary.BigEndian.Uint32(udp), 16))
	return r
}

// datagrams reads a queue until it is closed, and passes on what is UDP.
func datagrams(q *Queue) <-chan datagram {
	out := make(chan datagram, 100)
	bufs, sizes := make([][]byte, BatchSize), make([]int, BatchSize)
	for i := range bufs {
		bufs[i] = make([]byte, 2000)
	}
	go func() {
		defer close(out)
		for {
			n, err := q.Read(bufs, sizes, 0)
			if err != nil {
				return
			}
			for i, b := range bufs[:n] {
				if b[0]>>4 == 4 && b[9] == 17 || b[0]>>4 == 6 && b[6] == 17 {
					out <- slices.Clone(b[:sizes[i]])
				}
			}
		}
	}()
	return out
}

func (h *host) next(from <-chan datagram) datagram {
	h.Helper()
	select {
	case d := <-from:
		if d == nil {
			h.Fatal("Read has failed")
		}
		return d
	case <-time.After(patience):
		h.Fatal("no packet came")
		return nil
	}
}

// roundTrip sends a datagram into the main device and answers it. It returns the source that the host picked.
func (h *host) roundTrip(in <-chan datagram, to string) string {
	h.Helper()
	conn := h.listen(h.own, "[::]:0")
	h.send(conn, to)
	d := h.next(in)
	_, err := h.Write([][]byte{append(make([]byte, Headroom), d.reply()...)}, Headroom)
	h.must(err)
	h.receive(conn)
	return d.source()
}
