package main

import (
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// pair is two ASes, of which one pings the other.
type pair struct{ from, to region.ASN }

// failure is a link, and the pings that tell of its state.
type failure struct {
	link region.Link
	// sure crosses the link both ways, however ties are broken. It shows when the link is back in use.
	sure pair
	// survivors have another path, and may cross the link both ways. One that does shows the outage.
	survivors []pair
}

// newFailure keeps to one survivor if it is sure to cross, so that both systems have the same.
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
	// crosses reports whether some of the best paths take the link, and whether all do.
	var crosses func(at, to region.ASN, state pathset.State) (some, all bool)
	crosses = func(at, to region.ASN, state pathset.State) (some, all bool) {
		all = true
		for _, hop := range tables[at].BestHops(to, state) {
			if region.NewLink(at, hop) == link {
				some = true
				continue
			}
			rel, _ := g.Rel(at, hop)
			next, _ := state.Next(rel)
			someOn, allOn := crosses(hop, to, next)
			some, all = some || someOn, all && allOn
		}
		return some, some && all
	}
	f := failure{link: link, sure: pair{link.A, link.B}}
	order := slices.Concat([]region.ASN{link.A, link.B}, slices.DeleteFunc(slices.Clone(g.ASNs()), link.Has))
	for i, from := range order {
		without := tables[from].Update(pathset.View{Down: []region.Link{link}})
		for _, to := range order[i+1:] {
			someThere, allThere := crosses(from, to, pathset.Up)
			someBack, allBack := crosses(to, from, pathset.Up)
			switch p := (pair{from, to}); {
			case !without.Reaches(to, pathset.Query{}):
			case allThere && allBack:
				return failure{link, p, []pair{p}}, nil
			case someThere && someBack:
				f.survivors = append(f.survivors, p)
			}
		}
	}
	return f, nil
}
