package web

import (
	"fmt"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/region"
)

// crowdedLinks is the number of links past which a neighbourhood loses the peerings that do not bear on it.
const crowdedLinks = 250

// picture is the part of a region that the page draws.
type picture struct {
	Region   string `json:"region"`
	Sequence uint64 `json:"sequence"`
	// TotalASes and TotalLinks count in the whole graph.
	TotalASes  int        `json:"total_ases"`
	TotalLinks int        `json:"total_links"`
	Self       region.ASN `json:"self"`
	// Around is the centre of a neighbourhood, or 0 if the whole graph is drawn.
	Around region.ASN  `json:"around"`
	ASes   []drawnAS   `json:"ases"`
	Links  []drawnLink `json:"links"`
}

type drawnAS struct {
	ASN     region.ASN `json:"asn"`
	Tier    int        `json:"tier"`
	Stub    bool       `json:"stub"`
	Degree  int        `json:"degree"`
	Passive bool       `json:"passive"`
	BGP     bool       `json:"bgp"`
	Crashed bool       `json:"crashed"`
}

// drawnLink has the provider as A.
type drawnLink struct {
	A     region.ASN `json:"a"`
	B     region.ASN `json:"b"`
	Rel   string     `json:"rel"`
	Fault Fault      `json:"fault"`
}

// draw returns the whole graph if it is small. Else it returns the neighbourhood
// of an AS, or with 0 of a fitting one, together with the pinned ASes.
func draw(s State, around region.ASN, pinned []region.ASN) (*picture, error) {
	g, h := s.Graph, s.Graph.Header()
	if around != 0 && !g.Has(around) {
		return nil, fmt.Errorf("%v is not in the graph", around)
	}
	p := &picture{
		Region: h.Region, Sequence: h.Sequence, Self: s.Self,
		TotalASes: g.Len(), TotalLinks: g.NumLinks(),
	}
	shown, wanted := g, map[region.ASN]bool{}
	if g.Len() > wholeASes || g.NumLinks() > wholeLinks {
		p.Around = around
		if around == 0 {
			p.Around = firstCentre(s)
		}
		for _, a := range pinned {
			wanted[a] = true
		}
		near := neighbourhood(g, p.Around)
		shown = g.Subgraph(func(i region.Index) bool { return near[i] || wanted[g.ASN(i)] })
	}
	tier, err := tiers(g)
	if err != nil {
		return nil, err
	}
	for _, a := range shown.ASNs() {
		whole, _ := g.Index(a)
		p.ASes = append(p.ASes, drawnAS{
			ASN: a, Tier: tier[whole], Stub: stub(g, whole), Degree: g.Degree(whole),
			Passive: !flood.Active(g, a), BGP: s.BGP[a], Crashed: s.Crashed[a],
		})
	}
	crowded := p.Around != 0 && shown.NumLinks() > crowdedLinks
	for arc := range shown.Arcs() {
		fault := s.Faults[arc.Link()]
		if crowded && arc.Rel == region.P2P && fault == "" && !arc.Link().
			Has(p.Around) && (!wanted[arc.From] || !wanted[arc.To]) {
			continue
		}
		if arc.Rel == region.C2P {
			arc = arc.Reverse()
		}
		p.Links = append(p.Links, drawnLink{A: arc.From, B: arc.To, Rel: arc.Rel.String(), Fault: fault})
	}
	return p, nil
}

// stub reports whether an AS has a provider and carries no transit.
func stub(g *region.Graph, i region.Index) bool {
	providers := len(g.Heads(i, region.C2P))
	return providers > 0 && providers+len(g.Heads(i, region.P2P)) == g.Degree(i)
}

// tiers returns, by index, one more than the longest chain of providers above
// each AS. The members of a cluster share a tier.
func tiers(g *region.Graph) ([]int, error) {
	h, err := g.Hierarchy()
	if err != nil {
		return nil, err
	}
	tier := make([]int, g.Len())
	place := func(members ...region.Index) {
		above := 0
		for _, i := range members {
			for _, provider := range g.Heads(i, region.C2P) {
				above = max(above, tier[provider])
			}
		}
		for _, i := range members {
			tier[i] = above + 1
		}
	}
	for rank, i := range h.Order() {
		if tier[i] == 0 {
			place(h.Cluster(rank)...)
		}
	}
	for i := range tier {
		if tier[i] == 0 {
			place(region.Index(i))
		}
	}
	return tier, nil
}
