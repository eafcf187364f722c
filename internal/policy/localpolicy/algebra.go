package localpolicy

import (
	"cmp"
	"math"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// kind is how a route leaves its cluster.
type kind uint8

const (
	internal kind = iota // it does not
	customerRoute
	downstreamPeerRoute
	upstreamPeerRoute
	providerRoute
)

// Route is what an AS knows of a path. The zero Route is the destination's own.
type Route struct {
	kind kind
	// exit is the neighbour by which the route leaves the cluster, and pref the
	// local preference that it was given there.
	exit region.Index
	pref int
	// level counts backup steps. Under Guideline C it is 1 if there is a backup link.
	level int
	// siblingLevel counts the passes from one backup sibling to another in this cluster.
	siblingLevel int
	// source is 0 for a route from outside the cluster, or else the sibling's siblingRank.
	source int
	hops   int
}

const backupSibling = math.MaxInt

// siblingRank counts an AS's preferred siblings from 1. The rest are backupSibling.
func (p *Policy) siblingRank(at, n region.Index) int {
	if place := slices.Index(p.settings[at].preferredSiblings, n); place >= 0 {
		return 1 + place
	}
	return backupSibling
}

// Extend implements pathvector.Algebra.
func (p *Policy) Extend(r Route, at, neighbor region.Index, rel region.Rel) (Route, bool) {
	s := session{at, neighbor, p.model.role(rel)}
	next := Route{exit: neighbor, level: r.level, hops: r.hops + 1}
	climbs := r.kind >= upstreamPeerRoute
	switch s.role {
	case sibling:
		if r.source == backupSibling && p.siblingRank(neighbor, at) == backupSibling {
			r.siblingLevel++
		}
		r.source, r.hops = p.siblingRank(at, neighbor), next.hops
		return r, true
	case backup:
		// The neighbour's whole table crosses, and keeps its limits beyond.
		next.kind, next.level = max(r.kind, customerRoute), 1
		return next, true
	case provider:
		next.kind = providerRoute
	case customer:
		next.kind = customerRoute
	case peer:
		next.kind = downstreamPeerRoute
	}
	if next.level == 0 || p.model != GuidelineC {
		next.pref = p.pref(s)
	}
	if s.role == provider || r.kind <= customerRoute {
		return next, true
	}
	added, ok := p.settings[neighbor].exports[export{r.exit, at}]
	next.level += int(added)
	if climbs {
		next.kind, next.pref = upstreamPeerRoute, p.upstreamPref(s)
	}
	return next, ok && (s.role == peer || !climbs)
}

// Compare implements pathvector.Algebra.
func (p *Policy) Compare(a, b Route) int {
	return cmp.Or(
		cmp.Compare(a.level, b.level),
		cmp.Compare(min(a.kind, customerRoute), min(b.kind, customerRoute)),
		cmp.Compare(b.pref, a.pref),
		cmp.Compare(a.siblingLevel, b.siblingLevel),
		cmp.Compare(a.source, b.source),
		cmp.Compare(a.hops, b.hops),
	)
}
