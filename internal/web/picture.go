package web

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/region"
)

// crowdedLinks is the number of links past which a neighbourhood loses the peerings that do not bear on it.
const crowdedLinks = 250

// picture is the part of a graph that the page draws in full.
type picture struct {
	Region   string `json:"region"`
	Sequence uint64 `json:"sequence"`
	// The totals count in the whole graph.
	TotalASes    int        `json:"total_ases"`
	TotalLinks   int        `json:"total_links"`
	TotalRegions int        `json:"total_regions"`
	TotalBorders int        `json:"total_borders"`
	Tier1Guessed bool       `json:"tier1_guessed"`
	Self         region.ASN `json:"self"`
	// Around is the centre of a neighbourhood, or 0 if the whole graph is drawn.
	Around region.ASN  `json:"around"`
	ASes   []drawnAS   `json:"ases"`
	Links  []drawnLink `json:"links"`
	// A link is in each region that holds both its ends. One that none holds is among the borders too.
	Regions []drawnRegion `json:"regions"`
	Borders []drawnBorder `json:"borders"`
	// Faults and Crashed cover the whole graph.
	Faults  []drawnBorder `json:"faults"`
	Crashed []region.ASN  `json:"crashed"`
}

type drawnAS struct {
	ASN     region.ASN `json:"asn"`
	Name    string     `json:"name"`
	Home    string     `json:"home"`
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
func draw(s State, names Names, around region.ASN, pinned []region.ASN) (*picture, error) {
	g, h := s.Graph, s.Graph.Header()
	if around != 0 && !g.Has(around) {
		return nil, fmt.Errorf("%v is not in the graph", around)
	}
	ranks, err := rank(g)
	if err != nil {
		return nil, err
	}
	p := &picture{
		Region: h.Region, Sequence: h.Sequence, Self: s.Self, Tier1Guessed: ranks.guessed,
		TotalASes: g.Len(), TotalLinks: g.NumLinks(), TotalBorders: len(s.Borders),
		Faults: s.drawFaults(), Crashed: slices.Sorted(maps.Keys(s.Crashed)),
	}
	if s.Directory != nil {
		p.TotalRegions = len(s.Directory.Regions)
	}
	shown, wanted := g, map[region.ASN]bool{}
	if g.Len() > wholeASes || g.NumLinks() > wholeLinks {
		p.Around = around
		if around == 0 {
			p.Around = firstCentre(s)
		}
		for _, a := range slices.Concat(pinned, faultyNeighbours(s, p.Around)) {
			wanted[a] = true
		}
		near := neighbourhood(g, p.Around)
		shown = g.Subgraph(func(i region.Index) bool { return near[i] || wanted[g.ASN(i)] })
	}
	p.addASes(s, names, ranks, shown)
	p.addLinks(s, shown, wanted)
	return p, nil
}

// addASes adds those of a part of the graph, with their regions and border links.
func (p *picture) addASes(s State, names Names, ranks ranking, shown *region.Graph) {
	g, ases := s.Graph, shown.ASNs()
	if shown.Has(s.Self) {
		ases = slices.Concat(ases, s.foreignPeers())
	}
	for _, a := range ases {
		as := drawnAS{ASN: a, Name: names[a], Home: s.home(a).Region, BGP: s.BGP[a], Crashed: s.Crashed[a]}
		i, known := g.Index(a)
		if known {
			as.Degree, as.Passive = g.Degree(i), !flood.Active(g, a)
		} else {
			i, _ = g.Index(s.Self) // A private peer is drawn level with the node.
		}
		as.Tier, as.Stub = ranks.tier[i], ranks.stub(i)
		p.ASes = append(p.ASes, as)
	}
	p.Regions = s.drawRegions(ases)
	p.Borders = s.drawBorders(func(b Border) bool {
		return slices.Contains(ases, b.A.AS) && slices.Contains(ases, b.B.AS)
	})
}

func (p *picture) addLinks(s State, shown *region.Graph, wanted map[region.ASN]bool) {
	crowded := p.Around != 0 && shown.NumLinks() > crowdedLinks
	for arc := range shown.Arcs() {
		fault := s.Faults[arc.Link()]
		needed := fault != "" || arc.Link().Has(p.Around) || wanted[arc.From] && wanted[arc.To]
		if crowded && arc.Rel == region.P2P && !needed {
			continue
		}
		if arc.Rel == region.C2P {
			arc = arc.Reverse()
		}
		p.Links = append(p.Links, drawnLink{A: arc.From, B: arc.To, Rel: arc.Rel.String(), Fault: fault})
	}
}

// drawFaults lists the links and the borders that have one.
func (s State) drawFaults() []drawnBorder {
	faults := s.drawBorders(func(b Border) bool { return s.Borders[b] != "" })
	for _, l := range slices.SortedFunc(maps.Keys(s.Faults), region.Link.Compare) {
		if _, private := s.Borders[NewBorder(s.home(l.A), s.home(l.B))]; !private {
			faults = append(faults, drawnBorder{A: l.A, B: l.B, Fault: s.Faults[l]})
		}
	}
	return faults
}
