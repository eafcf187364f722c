package relationships

import (
	"cmp"
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// as is what the paths show of one AS.
type as struct {
	asn  region.ASN
	rank int // 0 is the largest
	// transitDegree counts the neighbours between which it was seen to pass routes.
	transitDegree int
	// origins counts the ASes to which it reported a path, as a vantage point.
	origins            int
	arcs               []*arc // by the rank of the neighbour
	tier1, hasProvider bool
}

// arc is a link in the direction of a path: from an AS that may have taken routes to the one that gave them.
type arc struct {
	from, to *as
	reverse  *arc
	paths    int
	// before and after are the arcs that stand next to this one in some path, by the rank of their far ends.
	before, after []*arc
	// first is true if it begins some path.
	first bool
	rule  Rule // none while the link is open
	rel   region.Rel
}

func (a *arc) open() bool { return a.rule == none }

// descends reports whether a valid path can only go on to customers after a.
func (a *arc) descends() bool { return !a.open() && a.rel != region.C2P }

// ascends reports whether a valid path can only have come from customers before a. Tier 1 is nobody's customer.
func (a *arc) ascends() bool { return a.to.tier1 || !a.open() && a.rel != region.P2C }

func (a *arc) set(rel region.Rel, rule Rule) {
	a.rel, a.rule, a.reverse.rel, a.reverse.rule = rel, rule, rel.Reverse(), rule
}

// network is the ASes and links that some paths show. Nothing in it depends on the order of the paths.
type network struct {
	ases  []*as // by rank
	byASN map[region.ASN]*as
	arcs  map[[2]region.ASN]*arc
	// triplets holds each two arcs that stand in a row in some path.
	triplets map[[2]*arc]triplet
}

type triplet struct {
	paths int
	last  bool // It ends some path.
}

// newNetwork takes the paths that use accepts.
func newNetwork(paths *Paths, use func([]region.ASN) bool) *network {
	n := &network{byASN: map[region.ASN]*as{}, arcs: map[[2]region.ASN]*arc{}, triplets: map[[2]*arc]triplet{}}
	reported := map[[2]region.ASN]bool{}
	for path := range paths.All() {
		if !use(path) {
			continue
		}
		var previous *arc
		for i := 1; i < len(path); i++ {
			a := n.arc(path[i-1], path[i])
			a.paths++
			if previous == nil {
				a.first = true
			} else {
				t := n.triplets[[2]*arc{previous, a}]
				n.triplets[[2]*arc{previous, a}] = triplet{t.paths + 1, t.last || i == len(path)-1}
			}
			previous = a
		}
		reported[[2]region.ASN{path[0], path[len(path)-1]}] = true
	}
	for ends := range reported {
		n.byASN[ends[0]].origins++
	}
	for t := range n.triplets {
		t[0].after, t[1].before = append(t[0].after, t[1]), append(t[1].before, t[0])
	}
	n.rank()
	return n
}

func (n *network) as(a region.ASN) *as {
	if n.byASN[a] == nil {
		n.byASN[a] = &as{asn: a}
	}
	return n.byASN[a]
}

func (n *network) arc(from, to region.ASN) *arc {
	a := n.arcs[[2]region.ASN{from, to}]
	if a == nil {
		a = &arc{from: n.as(from), to: n.as(to)}
		a.reverse = &arc{from: a.to, to: a.from, reverse: a}
		a.from.arcs, a.to.arcs = append(a.from.arcs, a), append(a.to.arcs, a.reverse)
		n.arcs[[2]region.ASN{from, to}], n.arcs[[2]region.ASN{to, from}] = a, a.reverse
	}
	return a
}

// between returns nil if the two have no link.
func (n *network) between(from, to *as) *arc { return n.arcs[[2]region.ASN{from.asn, to.asn}] }

// endsPathAfter reports whether some path ends with a, after an arc that accept takes.
func (n *network) endsPathAfter(a *arc, accept func(*arc) bool) bool {
	return slices.ContainsFunc(a.before, func(b *arc) bool { return accept(b) && n.triplets[[2]*arc{b, a}].last })
}

// rank orders the ASes by transit degree, then by degree, then by number, and all lists by that order.
func (n *network) rank() {
	for _, a := range n.arcs {
		if len(a.before) > 0 || len(a.reverse.after) > 0 {
			a.from.transitDegree++
		}
	}
	n.ases = slices.SortedFunc(maps.Values(n.byASN), func(x, y *as) int {
		return cmp.Or(y.transitDegree-x.transitDegree, len(y.arcs)-len(x.arcs), cmp.Compare(x.asn, y.asn))
	})
	for rank, x := range n.ases {
		x.rank = rank
	}
	byHead := func(a, b *arc) int { return a.to.rank - b.to.rank }
	for _, x := range n.ases {
		slices.SortFunc(x.arcs, byHead)
		for _, a := range x.arcs {
			slices.SortFunc(a.after, byHead)
			slices.SortFunc(a.before, func(a, b *arc) int { return a.from.rank - b.from.rank })
		}
	}
}
