// Package netlab is the lab.Platform on which each node is a process in a network namespace
// of its own, and each link a veth pair that carries real IP traffic. It works
// on Linux, inside a sandbox of package netns.
package netlab

import (
	"fmt"
	"net"
	"net/netip"

	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/region"
)

// maxHosts is the most nodes in one lab. Each costs a process.
const maxHosts = 1000

// hubAddress is that of the distributor, in the sandbox's own namespace.
var hubAddress = netip.MustParseAddr("100.127.255.254")

// underlay numbers the addresses of a node's namespace on its links.
type underlay lab.Slot

// Router returns the address on each of the links. Only neighbours reach it.
func (u underlay) Router() netip.Addr {
	return netip.AddrFrom4([4]byte{100, 64, byte(u >> 8), byte(u)})
}

// linkLocal is what the kernel makes of the MAC address, each time that an interface comes up.
func (u underlay) linkLocal() netip.Addr {
	return netip.MustParseAddr(fmt.Sprintf("fe80::ff:fe00:%x", uint16(u)))
}

// onLink is the IPv6 address on a link that has BGP, which needs a global next hop.
func (u underlay) onLink(far underlay) netip.Prefix {
	return netip.MustParsePrefix(fmt.Sprintf("fd01:0:%x:%x::%x/64", min(u, far), max(u, far), u))
}

func (u underlay) mac() net.HardwareAddr { return net.HardwareAddr{2, 0, 0, 0, byte(u >> 8), byte(u)} }

// Interface returns the name of the interface that leads to an AS, at each of its neighbours in a region.
func Interface(to region.ASN) string { return fmt.Sprintf("as%d", to) }
