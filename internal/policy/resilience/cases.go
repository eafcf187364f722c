package resilience

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
	"github.com/dtia-routing/dtia/region/safety"
)

// AccessFailures returns cases in which an AS has made one peering mutual
// transit, safely, and then loses all its providers. The seed picks the
// peering, and up to sample ASes if none is given.
func AccessFailures(g *region.Graph, ases []region.ASN, sample int, seed uint64) ([]Case, error) {
	rng := rand.New(rand.NewPCG(seed, 0))
	safe, _ := safety.Convertible(g, policy.AnyWidth)
	choices := map[region.ASN][]region.Link{}
	for _, link := range safe {
		choices[link.A], choices[link.B] = append(choices[link.A], link), append(choices[link.B], link)
	}
	unfit := func(a region.ASN) bool {
		i, ok := g.Index(a)
		return !ok || len(choices[a]) == 0 || len(g.Heads(i, region.C2P)) == 0
	}
	if len(ases) == 0 {
		ases = slices.DeleteFunc(slices.Clone(g.ASNs()), unfit)
		rng.Shuffle(len(ases), func(a, b int) { ases[a], ases[b] = ases[b], ases[a] })
		ases = ases[:min(sample, len(ases))]
		if len(ases) == 0 {
			return nil, errors.New("no AS has both a provider and a peering that can safely become mutual transit")
		}
	}
	var cases []Case
	for _, a := range slices.Compact(slices.Sorted(slices.Values(ases))) {
		i, ok := g.Index(a)
		if !ok {
			return nil, fmt.Errorf("%v is not in the graph", a)
		}
		if unfit(a) {
			return nil, fmt.Errorf("%v needs both a provider and a peering that can safely become mutual transit", a)
		}
		c := Case{
			Name: a.String(), Converted: []region.Link{choices[a][rng.IntN(len(choices[a]))]},
			suspects: func() []region.Index { return cone(g, i) },
		}
		for _, n := range g.Heads(i, region.C2P) {
			c.Failed = append(c.Failed, region.NewLink(a, g.ASN(n)))
		}
		cases = append(cases, c)
	}
	return cases, nil
}

// Depeerings returns cases in which all peerings within tier 1 have become
// mutual transit, and then one of them ends. If no link is given, the seed
// picks up to sample of them. Where the graph does not name tier 1, it is the
// ASes with customers and no provider.
func Depeerings(g *region.Graph, links []region.Link, sample int, seed uint64) ([]Case, error) {
	tier1 := func(a region.ASN) bool {
		if named := g.Header().Tier1; len(named) > 0 {
			return slices.Contains(named, a)
		}
		i, _ := g.Index(a)
		return len(g.Heads(i, region.C2P)) == 0 && len(g.Heads(i, region.P2C)) > 0
	}
	var top []region.Link
	for arc := range g.Arcs() {
		if arc.Rel == region.P2P && tier1(arc.From) && tier1(arc.To) {
			top = append(top, arc.Link())
		}
	}
	if len(top) == 0 {
		return nil, errors.New("the graph has no peering within tier 1")
	}
	if len(links) == 0 {
		for _, at := range rand.New(rand.NewPCG(seed, 0)).Perm(len(top))[:min(sample, len(top))] {
			links = append(links, top[at])
		}
	}
	var cases []Case
	for _, link := range slices.Compact(slices.SortedFunc(slices.Values(links), region.Link.Compare)) {
		if !slices.Contains(top, link) {
			return nil, fmt.Errorf("%v is not a peering within tier 1", link)
		}
		a, _ := g.Index(link.A)
		b, _ := g.Index(link.B)
		cases = append(cases,
			Case{Name: link.String(), Converted: top, Failed: []region.Link{link}, suspects: func() []region.Index {
				return slices.MinFunc([][]region.Index{captives(g, a, b), captives(g, b, a)},
					func(x, y []region.Index) int { return len(x) - len(y) })
			}})
	}
	return cases, nil
}

// captives returns the ASes below a that are not also below b or another peer of b.
func captives(g *region.Graph, a, b region.Index) []region.Index {
	others := slices.DeleteFunc(append([]region.Index{b}, g.Heads(b, region.P2P)...), func(i region.Index) bool {
		return i == a
	})
	free := make([]bool, g.Len())
	for _, i := range cone(g, others...) {
		free[i] = true
	}
	return slices.DeleteFunc(cone(g, a), func(i region.Index) bool { return free[i] })
}
