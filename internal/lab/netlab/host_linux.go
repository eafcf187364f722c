package netlab

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/region"
)

// Host is the namespace of a node. That of an AS's node at home is also the AS's host, and answers on its Slot.
type Host struct {
	*netns.Namespace
	lab.Slot
	underlay
	// Ports holds the index of the interface to each neighbour in the region, and links those of border links too.
	Ports   map[region.ASN]int
	links   map[directory.Presence]int
	Netlink *netlink.Handle
}

func newHost(ns *netns.Namespace, s lab.Slot) (*Host, error) {
	h := &Host{
		Namespace: ns, Slot: s, underlay: underlay(s), Ports: map[region.ASN]int{}, links: map[directory.Presence]int{},
	}
	if err := ns.Do(func() (err error) {
		h.Netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE)
		return err
	}); err != nil {
		return nil, errors.Join(err, ns.Close())
	}
	if err := cmp.Or(h.Netlink.LinkSetUp(loopback), h.Sysctl("net.ipv6.conf.default.addr_gen_mode=0",
		"net.ipv6.conf.all.accept_dad=0", "net.ipv6.conf.default.accept_dad=0",
		"net.ipv6.conf.default.router_solicitations=0")); err != nil {
		return nil, errors.Join(fmt.Errorf("%w: %w", netns.ErrUnavailable, err), h.close())
	}
	return h, nil
}

func (h *Host) close() error {
	h.Netlink.Close()
	return h.Close()
}

var loopback = port(1)

func port(index int) netlink.Link {
	return &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: index}}
}

func single(a netip.Addr) *net.IPNet {
	return &net.IPNet{IP: a.AsSlice(), Mask: net.CIDRMask(a.BitLen(), a.BitLen())}
}

// beRouter makes the namespace forward.
func (h *Host) beRouter() error {
	return errors.Join(
		h.Sysctl("net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1",
			"net.ipv4.fib_multipath_hash_policy=1", "net.ipv6.fib_multipath_hash_policy=1",
			"net.ipv4.nexthop_compat_mode=0",
			// The way back may differ from the way there.
			"net.ipv4.conf.all.rp_filter=0", "net.ipv4.conf.default.rp_filter=0",
			"net.ipv4.conf.all.send_redirects=0", "net.ipv4.conf.default.send_redirects=0",
			"net.ipv4.icmp_ratelimit=0", "net.ipv6.icmp.ratelimit=0"),
		h.Netlink.AddrAdd(loopback, &netlink.Addr{IPNet: single(h.Router()), Scope: unix.RT_SCOPE_LINK}))
}

// beHome gives the namespace the addresses of its AS.
func (h *Host) beHome() error {
	return errors.Join(
		h.Netlink.AddrAdd(loopback, &netlink.Addr{IPNet: single(h.IPv4())}),
		h.Netlink.AddrAdd(loopback, &netlink.Addr{IPNet: single(h.IPv6()), Flags: unix.IFA_F_NODAD}))
}

// Listen returns a UDP socket on a free port of one of the host's addresses.
func (h *Host) Listen(address netip.Addr) (conn *net.UDPConn, err error) {
	if err := h.Do(func() (err error) {
		conn, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(address, 0)))
		return err
	}); err != nil {
		return nil, err
	}
	// What a failure held up comes all at once. Only real root may go past the machine's limit.
	const buffer = 16 << 20
	raw, err := conn.SyscallConn()
	if err == nil {
		err = errors.Join(conn.SetReadBuffer(buffer), raw.Control(func(fd uintptr) {
			_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, buffer)
		}))
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}
