// Package safety tests the conditions on an AS graph under which BGP is sure to settle.
//
// They come from "Stable Internet Routing Without Global Coordination" by Gao
// and Rexford, "Safe Interdomain Routing under Diverse Commercial Agreements"
// by Liao, Gao, Guérin and Zhang, and "Policy-rich interdomain routing with
// local coordination" by Shao and Gao. A witness is a ring of arcs that begins
// with a provider's and visits no AS twice. It is nil where a condition holds.
package safety

import (
	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/region"
)

// level holds the labels of links that neither climb nor descend.
var level = []region.Rel{region.P2P, region.P2PBkup, region.P2PAtt}

// ProviderCycle returns a witness that an AS is its own indirect provider.
func ProviderCycle(g *region.Graph) []region.Arc { return descendingRing(g) }

// PeerCycle returns a witness against Assumption P: a ring of provider arcs and
// peerings. Lateral links count as peerings.
//
// The ring may have several peerings in a row. Gao and Rexford's wording allows
// those, but Guideline B can oscillate on one.
func PeerCycle(g *region.Graph) []region.Arc { return descendingRing(g, level...) }

func descendingRing(g *region.Graph, others ...region.Rel) []region.Arc {
	ring := digraph.Of(g, append([]region.Rel{region.P2C}, others...)...).Ring(func(from, to region.Index) bool {
		rel, _ := g.Between(from, to)
		return rel == region.P2C
	})
	return digraph.Arcs(g, ring)
}
