// Package gateway decides what a node with BGP sessions announces and accepts.
// It owns no socket, clock or goroutine, so live nodes and the simulator share it.
//
// A BGP neighbour is a passive AS of the graph, and a provider or a peer of the
// gateway. Exports holds what goes out to such neighbours, and a RIB what came
// in from one. Nothing passes from a RIB to Exports, so no route can leak.
package gateway

import (
	"errors"
	"fmt"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Role is what one end of a BGP session is to the other. The values are those of RFC 9234.
type Role uint8

// The roles.
const (
	Provider Role = iota
	RouteServer
	RouteServerClient
	Customer
	Peer
)

// String returns the role's name in lower case.
func (r Role) String() string {
	if r > Peer {
		return fmt.Sprintf("unknown role %d", uint8(r))
	}
	return [...]string{"provider", "route server", "route server client", "customer", "peer"}[r]
}

// Opposite returns the gateway's own role towards a Provider or a Peer.
func (r Role) Opposite() Role {
	if r == Provider {
		return Customer
	}
	return Peer
}

// Arrival returns the state in which traffic from a Provider or a Peer enters.
func (r Role) Arrival() pathset.State {
	if r == Provider {
		return pathset.Down
	}
	return pathset.Peered
}

// ErrBottomUp marks a link that would put a BGP AS below or beside a DTIA AS.
var ErrBottomUp = errors.New("DTIA spreads from the bottom up: every customer and lateral neighbour of a DTIA AS " +
	"must run DTIA too")

// ErrHasNode marks a neighbour that runs DTIA.
var ErrHasNode = errors.New("the link carries DTIA, and not BGP")

// RoleOf returns the role that the graph gives a gateway's BGP neighbour, which
// is Provider or Peer, or why the two can have no session.
func RoleOf(g *region.Graph, self, neighbor region.ASN) (Role, error) {
	rel, linked := g.Rel(self, neighbor)
	switch {
	case !linked:
		return 0, fmt.Errorf("the graph has no link between %v and %v: publish one that has", self, neighbor)
	case flood.Active(g, neighbor):
		return 0, fmt.Errorf("the graph has a node for %v: %w", neighbor, ErrHasNode)
	case !flood.Active(g, self):
		return 0, fmt.Errorf("the graph has no endpoint for %v itself: publish one that has", self)
	case rel == region.C2P:
		return Provider, nil
	case rel == region.P2P:
		return Peer, nil
	}
	return 0, bottomUpError(self, neighbor, rel)
}

// CheckBottomUp returns an error, which names both ASes and wraps ErrBottomUp,
// if an AS that runs DTIA has a customer or a lateral neighbour that runs BGP.
func CheckBottomUp(g *region.Graph, runsBGP func(region.ASN) bool) error {
	for link := range g.Arcs() {
		for _, arc := range [...]region.Arc{link, link.Reverse()} {
			if (arc.Rel == region.P2C || arc.Rel.Lateral()) && !runsBGP(arc.From) && runsBGP(arc.To) {
				return bottomUpError(arc.From, arc.To, arc.Rel)
			}
		}
	}
	return nil
}

func bottomUpError(dtia, bgp region.ASN, rel region.Rel) error {
	kind := "customer"
	if rel.Lateral() {
		kind = rel.String() + " neighbour"
	}
	return fmt.Errorf("%v runs BGP and is a %s of %v, which runs DTIA. %w", bgp, kind, dtia, ErrBottomUp)
}

// runsDTIA reports whether the graph has a node for an AS.
func runsDTIA(g *region.Graph, a region.ASN) bool { return g.Has(a) && flood.Active(g, a) }
