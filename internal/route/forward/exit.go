package forward

import (
	"net/netip"
	"slices"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Exits is what a gateway has learned from BGP.
type Exits interface {
	// Neighbors returns the BGP neighbours, always in one order.
	Neighbors() []region.ASN
	// Route returns the length of a neighbour's longest accepted prefix that
	// holds an address, and that route's AS path.
	Route(neighbor region.ASN, address netip.Addr) (bits int, path []region.ASN, ok bool)
}

// mayExit reports whether a gateway at or above this node could still hand the
// packet to BGP. BGP neighbours are passive ASes, so without those there is none.
func (v visit) mayExit() bool {
	g := v.Table.Graph()
	active := len(g.Header().Endpoints)
	return v.ip != nil && v.side() == 0 && v.state().D() == pathset.Ascending && active > 0 && active < g.Len()
}

// offerExits offers the BGP neighbours that may take the packet. They rank as routes of their relationship do.
func (v visit) offerExits(best *choice) {
	if v.Exits == nil || !v.mayExit() {
		return
	}
	for _, neighbor := range v.Exits.Neighbors() {
		rel, linked := v.arc(v.here(neighbor))
		_, allowed := v.state().Next(rel)
		if !linked || !allowed || rel != region.C2P && rel != region.P2P || !v.passive(v.here(neighbor)) {
			continue
		}
		bits, path, ok := v.Exits.Route(neighbor, v.ip.Address)
		// A route through an AS that the packet has passed would bring it back there.
		if !ok || bits < v.ip.MatchBits && !v.AnyRoute || slices.ContainsFunc(path, v.onPath) {
			continue
		}
		class := pathset.Provider
		if rel == region.P2P {
			class = pathset.Peer
		}
		r := rank{0, -int64(v.Table.Preference(neighbor)), int64(class), 0, int64(len(path))}
		best.offer(candidate{next: neighbor, rank: r})
	}
}
