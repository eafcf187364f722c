package netlab

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/region"
)

// Network is namespaces and links, with no routing between them. It only grows. Calls must not overlap.
type Network struct {
	hosts      map[region.ASN]*Host
	slots      map[slot]bool
	conditions map[direction]faultnet.Conditions
	lastIndex  int
}

type direction struct{ from, to region.ASN }

// Host is the namespace of an AS.
type Host struct {
	*netns.Namespace
	slot
	// Ports holds the index of the interface to each neighbour.
	Ports   map[region.ASN]int
	Netlink *netlink.Handle
}

// NewNetwork returns a network with no hosts.
func NewNetwork() *Network {
	return &Network{map[region.ASN]*Host{}, map[slot]bool{}, map[direction]faultnet.Conditions{}, 1}
}

// Hosts returns the hosts. The caller must not change the map.
func (n *Network) Hosts() map[region.ASN]*Host { return n.hosts }

// Extend adds the active ASes of a graph and the links among them, where they are missing.
func (n *Network) Extend(g *region.Graph) error {
	var added []region.ASN
	for _, a := range g.ASNs() {
		if flood.Active(g, a) && n.hosts[a] == nil {
			added = append(added, a)
		}
	}
	if count := len(n.hosts) + len(added); count > maxHosts {
		return fmt.Errorf("%d ASes are more than the %d that get a namespace each: run only some with --active, "+
			"or leave out --netns", count, maxHosts)
	}
	for _, a := range added {
		if err := n.addHost(a); err != nil {
			return fmt.Errorf("making the namespace of %v: %w", a, err)
		}
	}
	for arc := range g.Arcs() {
		if a, b := n.hosts[arc.From], n.hosts[arc.To]; a != nil && b != nil && a.Ports[arc.To] == 0 {
			if err := n.addLink(arc.From, arc.To); err != nil {
				return fmt.Errorf("making the link %v: %w", arc.Link(), err)
			}
		}
	}
	return nil
}

func (n *Network) addHost(a region.ASN) error {
	s := slot(min(a, math.MaxUint16))
	for n.slots[s] {
		s--
	}
	ns, err := netns.New()
	if err != nil {
		return err
	}
	h, err := newHost(ns, s)
	if err != nil {
		return err
	}
	n.hosts[a], n.slots[s] = h, true
	lo := port(1)
	return errors.Join(
		h.Sysctl("net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1",
			"net.ipv4.fib_multipath_hash_policy=1", "net.ipv6.fib_multipath_hash_policy=1",
			"net.ipv4.nexthop_compat_mode=0",
			// The way back may differ from the way there.
			"net.ipv4.conf.all.rp_filter=0", "net.ipv4.conf.default.rp_filter=0",
			"net.ipv4.conf.all.send_redirects=0", "net.ipv4.conf.default.send_redirects=0",
			"net.ipv4.icmp_ratelimit=0", "net.ipv6.icmp.ratelimit=0"),
		h.Netlink.AddrAdd(lo, &netlink.Addr{IPNet: single(s.IPv4())}),
		h.Netlink.AddrAdd(lo, &netlink.Addr{IPNet: single(s.IPv6()), Flags: unix.IFA_F_NODAD}),
		h.Netlink.AddrAdd(lo, &netlink.Addr{IPNet: single(s.Router()), Scope: unix.RT_SCOPE_LINK}))
}

func newHost(ns *netns.Namespace, s slot) (*Host, error) {
	h := &Host{Namespace: ns, slot: s, Ports: map[region.ASN]int{}}
	if err := ns.Do(func() (err error) {
		h.Netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE)
		return err
	}); err != nil {
		return nil, errors.Join(err, ns.Close())
	}
	if err := cmp.Or(h.Netlink.LinkSetUp(port(1)), h.Sysctl("net.ipv6.conf.default.addr_gen_mode=0",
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

func port(index int) netlink.Link {
	return &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: index}}
}

func single(a netip.Addr) *net.IPNet {
	return &net.IPNet{IP: a.AsSlice(), Mask: net.CIDRMask(a.BitLen(), a.BitLen())}
}

// plug is one end of a veth pair.
type plug struct {
	*Host
	name    string
	address netip.Addr
}

func (n *Network) addLink(a, b region.ASN) (err error) {
	x, y := n.hosts[a], n.hosts[b]
	x.Ports[b], y.Ports[a], err = n.join(plug{x, Interface(b), x.Router()}, plug{y, Interface(a), y.Router()})
	if err != nil {
		return err
	}
	for _, d := range []direction{{a, b}, {b, a}} {
		if c := n.conditions[d]; c != (faultnet.Conditions{}) {
			err = errors.Join(err, n.SetLink(d.from, d.to, c))
		}
	}
	return err
}

// join makes a veth pair, and returns the indexes of its ends.
func (n *Network) join(a, b plug) (int, int, error) {
	// Where the two ends have one index, Linux reports a loss of carrier up to a second late.
	n.lastIndex += 2
	pair := &netlink.Veth{
		LinkAttrs: netlink.LinkAttrs{Name: a.name, Index: n.lastIndex, HardwareAddr: a.mac(), TxQLen: -1},
		PeerName:  b.name, PeerHardwareAddr: b.mac(), PeerNamespace: netlink.NsFd(b.Fd()), PeerTxQLen: -1,
	}
	if err := a.Netlink.LinkAdd(pair); err != nil {
		return 0, 0, err
	}
	far, err := b.Netlink.LinkByName(b.name)
	if err != nil {
		return 0, 0, err
	}
	return pair.Index, far.Attrs().Index, errors.Join(a.setUp(pair, b), b.setUp(far, a))
}

// setUp gives an end its addresses. The neighbour's are fixed, since all
// namespaces share one limit on learned ones.
func (p plug) setUp(link netlink.Link, far plug) error {
	err := errors.Join(
		p.Netlink.LinkSetUp(link),
		// At link scope the address is never the source of a packet to another AS.
		p.Netlink.AddrAdd(link, &netlink.Addr{
			IPNet: single(p.address), Peer: single(far.address), Scope: unix.RT_SCOPE_LINK, Broadcast: net.IPv4zero,
		}))
	for _, a := range []netip.Addr{far.address, far.linkLocal()} {
		err = errors.Join(err, p.Netlink.NeighSet(&netlink.Neigh{
			LinkIndex: link.Attrs().Index, State: netlink.NUD_PERMANENT, IP: a.AsSlice(), HardwareAddr: far.mac(),
		}))
	}
	return err
}

// Close lets go of the namespaces. Each ends with its last process.
func (n *Network) Close() (err error) {
	for _, h := range n.hosts {
		err = errors.Join(err, h.close())
	}
	return err
}
