// Package netlab runs a lab in which each AS is a process in a network namespace
// of its own, and each link a veth pair that carries real IP traffic. It works
// on Linux, inside a sandbox of package netns.
package netlab

import (
	"fmt"
	"net"
	"net/netip"

	"github.com/dtia-routing/dtia/region"
)

// maxHosts is the most ASes in one lab. Each costs a process.
const maxHosts = 1000

// hubAddress is that of the distributor, in the sandbox's own namespace.
var hubAddress = netip.MustParseAddr("100.127.255.254")

// slot numbers an AS's addresses. It is the AS number, if that has 16 bits and is free.
type slot uint16

// IPv4 returns the address that the AS answers on.
func (s slot) IPv4() netip.Addr { return netip.AddrFrom4([4]byte{10, byte(s >> 8), byte(s), 1}) }

// IPv6 returns the address that the AS answers on. It spells the slot in decimal digits.
func (s slot) IPv6() netip.Addr {
	return netip.MustParseAddr(fmt.Sprintf("fd00:%d:%d::1", s/10000, s%10000))
}

// Prefixes returns what the AS originates, IPv4 first.
func (s slot) Prefixes() []netip.Prefix {
	return []netip.Prefix{netip.PrefixFrom(s.IPv4(), 24).Masked(), netip.PrefixFrom(s.IPv6(), 48).Masked()}
}

// Router returns the AS's address on each of its links. Only neighbours reach it.
func (s slot) Router() netip.Addr { return netip.AddrFrom4([4]byte{100, 64, byte(s >> 8), byte(s)}) }

// linkLocal is what the kernel makes of the MAC address, each time that an interface comes up.
func (s slot) linkLocal() netip.Addr {
	return netip.MustParseAddr(fmt.Sprintf("fe80::ff:fe00:%x", uint16(s)))
}

func (s slot) mac() net.HardwareAddr { return net.HardwareAddr{2, 0, 0, 0, byte(s >> 8), byte(s)} }

// Interface returns the name of the interface that leads to an AS, at each of its neighbours.
func Interface(to region.ASN) string { return fmt.Sprintf("as%d", to) }
