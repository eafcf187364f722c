package web

import (
	"github.com/dtia-routing/dtia/region"
)

// overview is every AS of a graph, as columns of equal length. It changes only with the graph.
type overview struct {
	Sequence uint64       `json:"sequence"`
	ASNs     []region.ASN `json:"asns"`
	// Tiers has 0 for a stub.
	Tiers   []int `json:"tiers"`
	Degrees []int `json:"degrees"`
	// Providers holds the provider that has the most links, or 0.
	Providers []region.ASN `json:"providers"`
	// Names and Homes are empty if there are no names, or no regions.
	Names   []string      `json:"names"`
	Homes   []string      `json:"homes"`
	Regions []drawnRegion `json:"regions"`
}

func drawOverview(s State, names Names) (*overview, error) {
	g := s.Graph
	ranks, err := rank(g)
	if err != nil {
		return nil, err
	}
	o := &overview{Sequence: g.Header().Sequence, ASNs: g.ASNs(), Regions: s.drawRegions(g.ASNs())}
	for i := range region.Index(g.Len()) {
		tier := ranks.tier[i]
		if ranks.stub(i) {
			tier = 0
		}
		provider, most := region.ASN(0), 0
		for _, j := range g.Heads(i, region.C2P) {
			if g.Degree(j) > most {
				provider, most = g.ASN(j), g.Degree(j)
			}
		}
		o.Tiers, o.Degrees = append(o.Tiers, tier), append(o.Degrees, g.Degree(i))
		o.Providers = append(o.Providers, provider)
		if len(names) > 0 {
			o.Names = append(o.Names, names[g.ASN(i)])
		}
		if s.Directory != nil {
			o.Homes = append(o.Homes, s.home(g.ASN(i)).Region)
		}
	}
	return o, nil
}
