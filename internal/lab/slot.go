package lab

import (
	"fmt"
	"math"
	"net/netip"

	"github.com/dtia-routing/dtia/region"
)

// Slot numbers the addresses of a host. It is the AS number, if that has 16 bits and is free.
type Slot uint16

// Slots holds those that are taken.
type Slots map[Slot]bool

// Take returns the slot for an AS, or the nearest free one below it.
func (taken Slots) Take(a region.ASN) Slot {
	s := Slot(min(a, math.MaxUint16))
	for taken[s] {
		s--
	}
	taken[s] = true
	return s
}

// IPv4 returns the address that the host answers on.
func (s Slot) IPv4() netip.Addr { return netip.AddrFrom4([4]byte{10, byte(s >> 8), byte(s), 1}) }

// IPv6 returns the address that the host answers on. It spells the slot in decimal digits.
func (s Slot) IPv6() netip.Addr {
	return netip.MustParseAddr(fmt.Sprintf("fd00:%d:%d::1", s/10000, s%10000))
}

// Prefixes returns what the AS originates, IPv4 first.
func (s Slot) Prefixes() []netip.Prefix {
	return []netip.Prefix{netip.PrefixFrom(s.IPv4(), 24).Masked(), netip.PrefixFrom(s.IPv6(), 48).Masked()}
}
