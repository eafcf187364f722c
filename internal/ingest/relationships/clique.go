package relationships

import (
	"cmp"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

const (
	// cliqueSeeds is the number of the largest ASes among which all subsets are tried, as in the paper.
	cliqueSeeds = 10
	// maxClique is twice the largest tier 1 that the Internet has had. It bounds the search.
	maxClique = 40
	// leakShare of the paths may be leaks. A customer has far more paths that show it to be one.
	leakShare = 0.02
)

// clique guesses tier 1: large ASes that are all linked, and none of which buys transit from another.
func (n *network) clique() []*as {
	var best []*as
	bestWeight := 0
	var grow func(members, candidates []*as, weight int)
	grow = func(members, candidates []*as, weight int) {
		if weight > bestWeight && !slices.ContainsFunc(members, func(x *as) bool { return n.buysTransit(x, members) }) {
			best, bestWeight = slices.Clone(members), weight
		}
		for i, x := range candidates {
			if x.transitDegree > 0 && n.missingLinks(x, members) == 0 {
				grow(append(members, x), candidates[i+1:], weight+x.transitDegree)
			}
		}
	}
	grow(nil, n.ases[:min(cliqueSeeds, len(n.ases))], 0)
	for _, x := range n.ases {
		if x.transitDegree == 0 || len(best) == maxClique {
			break
		}
		// A peering shows only to vantage points below one of its ends, so one may be missing, if two others are seen.
		missing := n.missingLinks(x, best)
		if (missing == 0 || missing == 1 && len(best) > 2) && !slices.Contains(best, x) && !n.buysTransit(x, best) {
			best = append(best, x)
		}
	}
	return n.withoutCustomers(best)
}

// withoutCustomers drops the members that later ones show to buy transit. A customer's paths cast doubt on the
// member at their other end too, so the plainest case goes first.
func (n *network) withoutCustomers(members []*as) []*as {
	for len(members) > 0 {
		worst := slices.MaxFunc(members, func(x, y *as) int {
			return cmp.Compare(n.transitShare(x, members), n.transitShare(y, members))
		})
		if !n.buysTransit(worst, members) {
			break
		}
		members = slices.DeleteFunc(members, func(x *as) bool { return x == worst })
	}
	return members
}

func (n *network) missingLinks(x *as, members []*as) (count int) {
	for _, m := range members {
		if n.between(m, x) == nil {
			count++
		}
	}
	return count
}

func (n *network) buysTransit(x *as, members []*as) bool {
	return n.transitShare(x, members) > leakShare
}

// transitShare returns the share of x's paths with members in which one passes x's routes to another, or another's
// to x. Peers would do neither.
func (n *network) transitShare(x *as, members []*as) float64 {
	all, transit := 0, 0
	for _, m := range members {
		toX := n.between(m, x)
		if toX == nil {
			continue
		}
		all += toX.paths + toX.reverse.paths
		for _, other := range members {
			if toM := n.between(other, m); toM != nil {
				transit += n.triplets[[2]*arc{toM, toX}].paths + n.triplets[[2]*arc{toX.reverse, toM.reverse}].paths
			}
		}
	}
	return float64(transit) / float64(max(all, 1))
}

// leavesTier1 reports whether a path leaves tier 1 and comes back, which takes a leak or a forged path.
func leavesTier1(path []region.ASN, tier1 map[region.ASN]bool) bool {
	last := -1
	for i, a := range path {
		if !tier1[a] {
			continue
		}
		if last >= 0 && last != i-1 {
			return true
		}
		last = i
	}
	return false
}
