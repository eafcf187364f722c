package main

import (
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// failure is a link, and two ASes whose pings cross it whichever way ties are broken.
type failure struct {
	link     region.Link
	from, to region.ASN
	// ways is 2 if the replies are sure to cross it too, and else 1.
	ways int
	// survives says that the two have another path.
	survives bool
}

// newFailure prefers a pair with another path, then one that crosses both ways, then the link's own ends.
func newFailure(g *region.Graph, link region.Link) (failure, error) {
	if _, ok := g.Rel(link.A, link.B); !ok {
		return failure{}, fmt.Errorf("the graph has no link %v", link)
	}
	tables := map[region.ASN]*pathset.Table{}
	for _, a := range g.ASNs() {
		var err error
		if tables[a], err = pathset.Compute(g, a, pathset.View{}); err != nil {
			return failure{}, err
		}
	}
	var crosses func(at, to region.ASN, state pathset.State) bool
	crosses = func(at, to region.ASN, state pathset.State) bool {
		hops := tables[at].BestHops(to, state)
		return len(hops) > 0 && !slices.ContainsFunc(hops, func(hop region.ASN) bool {
			rel, _ := g.Rel(at, hop)
			next, _ := state.Next(rel)
			return region.NewLink(at, hop) != link && !crosses(hop, to, next)
		})
	}
	order := append([]region.ASN{link.A, link.B}, g.ASNs()...)
	for _, ways := range []int{2, 1} {
		for _, from := range order {
			without := tables[from].Update(pathset.View{Down: []region.Link{link}})
			for _, to := range order {
				if without.Reaches(to, pathset.Query{}) && crosses(from, to, pathset.Up) && (ways == 1 || crosses(to, from, pathset.Up)) {
					return failure{link, from, to, ways, true}, nil
				}
			}
		}
	}
	return failure{link, link.A, link.B, 2, false}, nil
}
