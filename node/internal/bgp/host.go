package bgp

import (
	"context"
	"net"
	"net/netip"
	"slices"

	"github.com/dtia-routing/dtia/node/internal/bgp/message"
)

// Host is all that a Speaker uses of the operating system.
type Host interface {
	// Interfaces lists the network interfaces.
	Interfaces() ([]Interface, error)
	// Watch calls changed whenever the interfaces may have changed, until stop is called.
	Watch(changed func()) (stop func(), err error)
	// Listen opens a listener that knows the neighbours' passwords.
	Listen(address string, neighbors []Neighbor) (Listener, error)
	// Dial connects to a neighbour by an interface.
	Dial(ctx context.Context, n Neighbor, by string) (net.Conn, error)
}

// Listener takes connections from neighbours. Their remote addresses are of type *net.TCPAddr.
type Listener interface {
	net.Listener
	// SetNeighbors replaces the passwords.
	SetNeighbors([]Neighbor) error
	// Secure gives an accepted connection its neighbour's settings.
	Secure(net.Conn, Neighbor) error
}

// Interface is a network interface.
type Interface struct {
	Name string
	// Carrier says that it is up and has a carrier.
	Carrier   bool
	Addresses []Address
}

// Address is one of the host's, with the addresses that it puts on the link.
type Address struct {
	Local  netip.Addr
	Subnet netip.Prefix
}

// interfaceTo returns the interface on which an address lies, or nil: the one that
// its zone names, or else the one with the longest subnet for it.
func interfaceTo(interfaces []Interface, neighbor netip.Addr) *Interface {
	var best *Interface
	longest := -1
	for i, candidate := range interfaces {
		if candidate.Name == neighbor.Zone() {
			return &interfaces[i]
		}
		for _, a := range candidate.Addresses {
			if a.Subnet.Contains(neighbor) && a.Subnet.Bits() > longest {
				best, longest = &interfaces[i], a.Subnet.Bits()
			}
		}
	}
	return best
}

func (i *Interface) has(local netip.Addr) bool {
	return slices.ContainsFunc(i.Addresses, func(a Address) bool { return a.Local == local })
}

// onLink reports whether an address may be another router's on the interface.
func (i *Interface) onLink(a netip.Addr) bool {
	inSubnet := slices.ContainsFunc(i.Addresses, func(own Address) bool { return own.Subnet.Contains(a) })
	return unicast(a) && !a.Is4In6() && !i.has(a) && (inSubnet || a.Is6() && a.IsLinkLocalUnicast())
}

// nextHops picks the addresses to announce to a neighbour. It keeps those in use
// while they last, so that a further address restarts no session.
func (i *Interface) nextHops(n Neighbor, inUse message.NextHops) message.NextHops {
	pick := func(inUse netip.Addr, fits func(netip.Addr) bool) (best netip.Addr) {
		bestRank := 0
		for _, a := range i.Addresses {
			rank := 1
			switch {
			case a.Local == n.LocalAddress:
				rank = 4
			case a.Local == inUse:
				rank = 3
			case a.Subnet.Contains(n.Address):
				rank = 2
			}
			if fits(a.Local) && rank > bestRank {
				best, bestRank = a.Local, rank
			}
		}
		return best
	}
	var hops message.NextHops
	if n.Families[message.IPv4] {
		hops.IPv4 = pick(inUse.IPv4, netip.Addr.Is4)
	}
	if n.Families[message.IPv6] {
		hops.IPv6 = pick(inUse.IPv6, func(a netip.Addr) bool { return a.Is6() && a.IsGlobalUnicast() })
		hops.LinkLocal = pick(inUse.LinkLocal, func(a netip.Addr) bool { return a.Is6() && a.IsLinkLocalUnicast() })
	}
	return hops
}

// lowestIPv4 returns the host's lowest IPv4 address, or the zero Addr.
func lowestIPv4(interfaces []Interface) (lowest netip.Addr) {
	for _, i := range interfaces {
		for _, a := range i.Addresses {
			if a.Local.Is4() && a.Local.IsGlobalUnicast() && (!lowest.IsValid() || a.Local.Less(lowest)) {
				lowest = a.Local
			}
		}
	}
	return lowest
}
