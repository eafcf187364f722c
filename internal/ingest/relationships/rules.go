package relationships

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// Rule says why a link has its label.
type Rule uint8

// The rules, in the order in which they apply.
const (
	none Rule = iota
	Clique
	Descent
	PartialFeed
	SmallProvider
	Ascent
	NoProvider
	BelowTier1
	Adjacent
	Remainder
)

var reasons = [...]string{
	none:          "no rule applies",
	Clique:        "both are in tier 1",
	Descent:       "the provider passes the customer's routes to its own provider or peer",
	PartialFeed:   "a vantage point that reports few routes has the stub's through the provider",
	SmallProvider: "the provider is the smaller, but passes the customer's own prefixes to a provider or peer",
	Ascent:        "the customer gets routes that the provider has from tier 1, a provider or a peer",
	NoProvider:    "a large AS with no provider passes routes to a larger one",
	BelowTier1:    "a stub, or an AS with no other provider, is linked to tier 1",
	Adjacent:      "the link follows another undecided one in a path, and two peerings cannot",
	Remainder:     "no path shows that either gives the other transit",
}

// String gives the reason in words.
func (r Rule) String() string { return reasons[r] }

// Both thresholds are the paper's.
const (
	// A vantage point that reaches under one in partialShare of the origins reports no provider's routes.
	partialShare = 40
	// An AS of this transit degree may do without a provider, as research networks do.
	providerFreeDegree = 10
)

func (in *inference) applyRules() {
	in.eachOpen(func(a *arc) {
		if a.from.tier1 && a.to.tier1 {
			a.set(region.P2P, Clique)
		}
	})
	in.descendFromTier1()
	in.trustPartialFeeds()
	// Only the end of a path counts here: in the middle, a large AS after a small one is mostly a leak.
	in.provideWhere(SmallProvider, func(a *arc) bool { return in.endsPathAfter(a, (*arc).descends) })
	// The paper has no such rule. Without it, the provider of a vantage point looks like its peer, and the rule
	// Adjacent makes customers of all that provider's peers.
	in.provideWhere(Ascent, func(a *arc) bool {
		return a.from.rank < a.to.rank && slices.ContainsFunc(a.reverse.after, (*arc).ascends)
	})
	in.peerWithoutProviders()
	// A vantage point is never seen to pass routes on, so it looks like a stub whatever its size.
	in.provideWhere(BelowTier1, func(a *arc) bool {
		return a.from.tier1 && a.from.rank < a.to.rank && a.to.origins == 0 &&
			(a.to.transitDegree == 0 || !a.to.hasProvider)
	})
	// An AS that takes routes through the larger one may be the peer, and the other link the provider's.
	in.provideWhere(Adjacent, func(a *arc) bool {
		return a.from.rank < a.to.rank && len(a.reverse.after) == 0 && slices.ContainsFunc(a.before, (*arc).open)
	})
	in.eachOpen(func(a *arc) { a.set(region.P2P, Remainder) })
}

// descendFromTier1 finds each AS's providers among the larger ASes, whose own are known by then.
func (in *inference) descendFromTier1() {
	for _, x := range in.ases {
		for _, up := range x.arcs {
			if up.to.rank < x.rank && slices.ContainsFunc(up.reverse.before, (*arc).descends) {
				in.provide(up.reverse, Descent)
			}
		}
	}
}

// trustPartialFeeds uses vantage points that report only the routes of customers and peers.
func (in *inference) trustPartialFeeds() {
	most := 0
	for _, x := range in.ases {
		most = max(most, x.origins)
	}
	isPartial := func(first *arc) bool { return first.first && first.from.origins*partialShare < most }
	in.provideWhere(PartialFeed, func(a *arc) bool { return a.to.transitDegree == 0 && in.endsPathAfter(a, isPartial) })
}

// peerWithoutProviders gives a start to the descent below large ASes that no path shows from above.
func (in *inference) peerWithoutProviders() {
	for _, x := range in.ases {
		if x.tier1 || x.hasProvider || x.transitDegree < providerFreeDegree {
			continue
		}
		for _, up := range x.arcs {
			if toX := up.reverse; toX.open() && len(toX.after) > 0 && up.to.rank < x.rank {
				toX.set(region.P2P, NoProvider)
				in.descend(toX)
			}
		}
	}
}
