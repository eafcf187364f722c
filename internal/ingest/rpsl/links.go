package rpsl

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

const (
	// nearlyAll is the percentage of its neighbours from which an AS's ANY is a habit, and tells none apart.
	nearlyAll = 90
	// mostProviders: a stub does accept ANY from everyone, but hardly any has more providers than this.
	mostProviders = 10
)

// Basis says how well the registry supports a link. A greater one is better.
type Basis uint8

// The bases of a link.
const (
	Disputed Basis = iota
	Vague
	Outweighed
	OneSide
	BothSides
)

var reasons = [...]string{
	Disputed:   "the two aut-num objects contradict each other, so it counts as a peering",
	Vague:      "one aut-num object gives it, but has ANY for nearly every neighbour, both ways, or half a policy",
	Outweighed: "the two aut-num objects differ, and the more specific one counts",
	OneSide:    "one aut-num object gives it",
	BothSides:  "both aut-num objects describe it alike",
}

// String gives the basis in words.
func (b Basis) String() string { return reasons[b] }

// Link is a relationship that the registry describes, seen from the lower AS number.
type Link struct {
	region.Arc
	Basis Basis
}

// policy is all that an aut-num says of one neighbour.
type policy struct{ imports, exports, acceptsAny, announcesAny bool }

// Links returns the links in order, and the names of the sets of neighbours that are absent or too large.
func (r *Registry) Links() (links []Link, unusable []string, err error) {
	sets := &resolver{r, map[string]asSet{}, map[string]bool{}}
	found := map[region.Link]Link{}
	for as, clauses := range r.clauses {
		for _, l := range describe(as, sets.policies(as, clauses)) {
			if l.From > l.To {
				l.Arc = l.Reverse()
			}
			if other, ok := found[l.Link()]; ok {
				l = reconcile(l, other)
			}
			found[l.Link()] = l
		}
		if len(found) > region.MaxLinks {
			return nil, nil, fmt.Errorf("the aut-num objects give more than the limit of %d links", region.MaxLinks)
		}
	}
	links = slices.SortedFunc(maps.Values(found), func(a, b Link) int { return a.Link().Compare(b.Link()) })
	return links, slices.Sorted(maps.Keys(sets.unusable)), nil
}

func (r *resolver) policies(as region.ASN, clauses []clause) map[region.ASN]policy {
	policies := map[region.ASN]policy{}
	for _, c := range clauses {
		neighbors, _ := r.peering(c.peering, 0)
		for n := range neighbors {
			p := policies[n]
			if c.export {
				p.exports, p.announcesAny = true, p.announcesAny || c.transit
			} else {
				p.imports, p.acceptsAny = true, p.acceptsAny || c.transit
			}
			policies[n] = p
		}
	}
	delete(policies, as)
	return policies
}

// describe gives one AS's view. It accepts ANY from a provider, and announces ANY to a customer.
func describe(as region.ASN, policies map[region.ASN]policy) (links []Link) {
	accepted, announced := 0, 0
	for _, p := range policies {
		if p.acceptsAny {
			accepted++
		}
		if p.announcesAny {
			announced++
		}
	}
	// An AS with an open peering policy accepts whatever it is sent: those neighbours are peers. One that announces
	// ANY to all may well have listed only its customers, so that stands, but yields to the other side's word.
	acceptsAll := accepted > mostProviders && accepted*100 >= nearlyAll*len(policies)
	announcesAll := announced > 1 && announced*100 >= nearlyAll*len(policies)
	for n, p := range policies {
		l := Link{region.Arc{From: as, To: n, Rel: region.P2P}, OneSide}
		switch provider := p.acceptsAny && !acceptsAll; {
		case provider && !p.announcesAny:
			l.Rel = region.C2P
		case p.announcesAny && !provider && (!p.acceptsAny || !announcesAll):
			l.Rel = region.P2C
		}
		if !p.imports || !p.exports || p.acceptsAny && (acceptsAll || p.announcesAny) ||
			p.announcesAny && announcesAll {
			l.Basis = Vague
		}
		links = append(links, l)
	}
	return links
}

// reconcile joins the views of a link's two ends. Their order does not matter.
func reconcile(a, b Link) Link {
	switch {
	case a.Rel == b.Rel:
		return Link{a.Arc, BothSides}
	case a.Basis > b.Basis:
		return Link{a.Arc, Outweighed}
	case a.Basis < b.Basis:
		return Link{b.Arc, Outweighed}
	}
	return Link{region.Arc{From: a.From, To: a.To, Rel: region.P2P}, Disputed}
}
