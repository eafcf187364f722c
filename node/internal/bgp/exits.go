package bgp

import (
	"net/netip"

	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/region"
)

// Exit is a way out by a neighbour's route.
type Exit struct {
	gateway.Route
	// Interface is the one that the route's next hop is on.
	Interface string
}

// Lookup returns the longest route for an address that a neighbour has
// announced on any of its sessions, and that is accepted. It does not allocate.
func (s *Speaker) Lookup(neighbor region.ASN, addr netip.Addr) (best Exit, found bool) {
	for _, p := range s.peers.Load().byAS[neighbor] {
		if route, ok := p.rib.Lookup(addr); ok && (!found || route.Prefix.Bits() > best.Prefix.Bits()) {
			best, found = Exit{route, p.link.Load().Name}, true
		}
	}
	return best, found
}

// Neighbors implements forward.Exits.
func (s *Speaker) Neighbors() []region.ASN { return s.peers.Load().ases }

// Route implements forward.Exits.
func (s *Speaker) Route(neighbor region.ASN, addr netip.Addr) (bits int, path []region.ASN, ok bool) {
	exit, ok := s.Lookup(neighbor, addr)
	if !ok {
		return 0, nil, false
	}
	return exit.Prefix.Bits(), exit.Path, true
}
