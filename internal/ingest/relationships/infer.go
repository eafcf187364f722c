// Package relationships infers tier 1, and who is whose provider, from AS paths.
//
// It follows the ideas of Matthew Luckie, Bradley Huffaker, Amogh Dhamdhere, Vasileios Giotsas and kc claffy,
// "AS Relationships, Customer Cones, and Validation" (IMC 2013). ASes are ranked by transit degree, and a clique
// of large ones is tier 1. A valid path ascends, crosses at most one peering and descends, so a link that is known
// says something of the links next to it in a path. Rules apply from the surest to the weakest. None changes a
// link that is decided, gives tier 1 a provider, or closes a provider cycle.
package relationships

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// Link is an inferred relationship, seen from the larger AS.
type Link struct {
	region.Arc
	Rule Rule
	// Paths counts the distinct paths over the link.
	Paths int
}

// Inferred is the result of Infer. It does not depend on the order in which paths were added.
type Inferred struct {
	Links []Link
	// Tier1 is ascending.
	Tier1 []region.ASN
	// Leaked counts the distinct paths that were left out because they leave tier 1 and come back.
	Leaked int
}

// Infer labels each link of the paths. It guesses tier 1 unless one is given.
func Infer(paths *Paths, tier1 []region.ASN) (Inferred, error) {
	if len(tier1) == 0 {
		for _, x := range newNetwork(paths, func([]region.ASN) bool { return true }).clique() {
			tier1 = append(tier1, x.asn)
		}
	}
	top := map[region.ASN]bool{}
	for _, a := range tier1 {
		top[a] = true
	}
	var r Inferred
	in := &inference{network: newNetwork(paths, func(path []region.ASN) bool {
		leaked := leavesTier1(path, top)
		if leaked {
			r.Leaked++
		}
		return !leaked
	})}
	for _, x := range in.ases {
		x.tier1 = top[x.asn]
	}
	in.applyRules()
	for _, x := range in.ases {
		if x.tier1 {
			r.Tier1 = append(r.Tier1, x.asn)
		}
		for _, a := range x.arcs {
			if a.to.rank > x.rank {
				link := region.Arc{From: x.asn, To: a.to.asn, Rel: a.rel}
				r.Links = append(r.Links, Link{link, a.rule, a.paths + a.reverse.paths})
			}
		}
	}
	slices.Sort(r.Tier1)
	return r, in.hierarchy.Err()
}

type inference struct {
	*network
	hierarchy Hierarchy
}

// eachOpen visits both arcs of each link that is still open, those from the largest AS first.
func (in *inference) eachOpen(visit func(*arc)) {
	for _, x := range in.ases {
		for _, a := range x.arcs {
			if a.open() {
				visit(a)
			}
		}
	}
}

// provide makes an open arc lead from a provider to its customer, if it may, and reports whether it did.
func (in *inference) provide(a *arc, rule Rule) bool {
	if !a.open() || a.to.tier1 || !in.hierarchy.Add(region.Arc{From: a.from.asn, To: a.to.asn, Rel: region.P2C}) {
		return false
	}
	a.set(region.P2C, rule)
	a.to.hasProvider = true
	return true
}

// provideWhere calls provide for each open arc that holds, and follows the paths on from there.
func (in *inference) provideWhere(rule Rule, holds func(*arc) bool) {
	in.eachOpen(func(a *arc) {
		if holds(a) && in.provide(a, rule) {
			in.descend(a)
		}
	})
}

// descend applies the rule Descent after an arc that has just been found to descend.
func (in *inference) descend(a *arc) {
	for _, next := range a.after {
		if next.from.rank < next.to.rank && in.provide(next, Descent) {
			in.descend(next)
		}
	}
}
