// Package overlay carries IP traffic between the containers of a testbed. They
// share one Docker network, so each link is a VXLAN tunnel across it. That gives
// each neighbour the interface of its own that kernel forwarding needs.
package overlay

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/dtia-routing/dtia/region"
)

// Slots is the number of containers that have addresses.
const Slots = 1024

var reserved = []netip.Prefix{netip.MustParsePrefix("100.64.0.0/13"), netip.MustParsePrefix("fd00:179::/32")}

// Reserved reports whether a prefix lies within the overlay's addresses.
func Reserved(p netip.Prefix) bool {
	return slices.ContainsFunc(reserved, func(r netip.Prefix) bool { return r.Overlaps(p) && p.Bits() >= r.Bits() })
}

// Overlaps reports whether a prefix holds any of the overlay's addresses.
func Overlaps(p netip.Prefix) bool { return slices.ContainsFunc(reserved, p.Overlaps) }

// End is a container.
type End struct {
	AS   region.ASN
	Slot int
	// Address is that on the Docker network.
	Address netip.Addr
}

// String returns the form that ParseEnds reads.
func (e End) String() string { return fmt.Sprintf("%d/%d/%v", e.AS, e.Slot, e.Address) }

// ParseEnds reads words of the form AS/SLOT/ADDRESS.
func ParseEnds(words []string) (ends []End, err error) {
	ends = make([]End, len(words))
	for i, word := range words {
		if ends[i], err = parseEnd(word); err != nil {
			return nil, err
		}
	}
	return ends, nil
}

func parseEnd(text string) (End, error) {
	if parts := strings.Split(text, "/"); len(parts) == 3 {
		a, errAS := region.ParseASN(parts[0])
		slot, errSlot := strconv.Atoi(parts[1])
		address, _ := netip.ParseAddr(parts[2])
		if errAS == nil && errSlot == nil && slot >= 0 && slot < Slots && address.Is4() {
			return End{a, slot, address}, nil
		}
	}
	return End{}, fmt.Errorf("%.60q is not AS/SLOT/IPV4 with a slot below %d", text, Slots)
}

// Hosts returns the addresses that the AS answers on, IPv4 first.
func (e End) Hosts() [2]netip.Addr {
	return [2]netip.Addr{
		netip.AddrFrom4([4]byte{100, 64 + byte(e.Slot>>8), byte(e.Slot), 1}),
		netip.MustParseAddr(fmt.Sprintf("fd00:179:%d::1", e.Slot)),
	}
}

// Prefixes returns what the AS originates.
func (e End) Prefixes() [2]netip.Prefix {
	hosts := e.Hosts()
	return [2]netip.Prefix{netip.PrefixFrom(hosts[0], 24).Masked(), netip.PrefixFrom(hosts[1], 48).Masked()}
}

// Gateways returns the AS's addresses on each of its tunnels, IPv4 first. Only neighbours reach them.
func (e End) Gateways() [2]netip.Addr {
	return [2]netip.Addr{
		netip.AddrFrom4([4]byte{100, 68, byte(e.Slot >> 8), byte(e.Slot)}),
		netip.MustParseAddr(fmt.Sprintf("fe80::1:%d", e.Slot)),
	}
}

// Interface returns the name of the tunnel that leads to the AS, at each of its neighbours.
func (e End) Interface() string { return fmt.Sprintf("as%d", e.AS) }
