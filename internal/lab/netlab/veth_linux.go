package netlab

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// plug is one end of a veth pair.
type plug struct {
	*Host
	name    string
	address netip.Addr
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
	_ = p.addIngress(link.Attrs().Index) // A lab with no faults works without it, and SetFilter reports the error.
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

// addIPv6 gives an end a global address. It is deprecated, and so never the source of a packet to another AS.
func (h *Host) addIPv6(index int, far *Host) error {
	own := h.onLink(far.underlay)
	return errors.Join(
		h.Netlink.AddrAdd(port(index), &netlink.Addr{
			IPNet: &net.IPNet{IP: own.Addr().AsSlice(), Mask: net.CIDRMask(own.Bits(), own.Addr().BitLen())},
			Flags: unix.IFA_F_NODAD, PreferedLft: 0, ValidLft: math.MaxInt32,
		}),
		h.Netlink.NeighSet(&netlink.Neigh{
			LinkIndex: index, State: netlink.NUD_PERMANENT, IP: far.onLink(h.underlay).Addr().AsSlice(),
			HardwareAddr: far.mac(),
		}))
}

// handOver makes the namespace of an AS's node in another region pass the packets for the AS to its host. The
// pair that carries them is no link of the graph, and no fault acts on it. It needs no addresses: an interface
// without ARP sends to its own MAC address, which is that of the other end too.
func (n *Network) handOver(from, home *Host) error {
	n.lastIndex += 2
	pair := &netlink.Veth{
		LinkAttrs: netlink.LinkAttrs{Name: "home", Index: n.lastIndex, HardwareAddr: home.mac(), TxQLen: -1},
		PeerName:  fmt.Sprint("presence", from.Slot), PeerHardwareAddr: home.mac(),
		PeerNamespace: netlink.NsFd(home.Fd()), PeerTxQLen: -1,
	}
	if err := from.Netlink.LinkAdd(pair); err != nil {
		return err
	}
	far, err := home.Netlink.LinkByName(pair.PeerName)
	if err != nil {
		return err
	}
	err = errors.Join(from.Netlink.LinkSetARPOff(pair), home.Netlink.LinkSetUp(far), from.Netlink.LinkSetUp(pair))
	for _, prefix := range home.Prefixes() {
		to := &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}
		err = errors.Join(err, from.Netlink.RouteAdd(&netlink.Route{LinkIndex: pair.Index, Dst: to}))
	}
	return err
}
