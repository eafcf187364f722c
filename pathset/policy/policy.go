// Package policy says which routes BGP selects when every AS follows one
// routing policy.
//
// The policies are those of "Efficient Inference of AS-Level Paths in the
// Internet" by Gao, Wang and Gao, and of "Safe Interdomain Routing under
// Diverse Commercial Agreements" by Liao, Gao, Guérin and Zhang. Each is a
// small value in one algebra: Extend says what is announced to whom, and
// Compare what is preferred.
package policy

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/dtia-routing/dtia/region"
)

// Class says how a route begins. A lower class may be announced to more neighbours.
type Class uint8

// The classes. An AS's route to itself is a Customer route.
const (
	Customer    Class = iota // a straight path
	LateralDown              // lateral links, then a customer route
	Peer                     // a step path
	Provider                 // an arc path
	LateralUp                // lateral links, then a peer or provider route
	numClasses
)

// String returns customer, lateral-down, peer, provider or lateral-up.
func (c Class) String() string {
	return [...]string{"customer", "lateral-down", "peer", "provider", "lateral-up"}[c]
}

func (c Class) descends() bool { return c <= LateralDown }

// Route is all that a Policy needs to know of a path. The zero Route is the destination's own.
type Route struct {
	Class Class
	// Steps is the number of lateral links that the path begins with.
	Steps int
	Hops  int
}

// AnyWidth is the width of the any-step policy: more links than a path can have.
const AnyWidth = region.MaxASes

// Policy is a rule for announcing and selecting routes. The zero Policy is NoValley.
type Policy struct {
	// rank orders the classes. Between equal ranks, steps and then hops decide.
	rank [numClasses]uint8
	// width is the most lateral links in a row. At 0 they are plain peerings.
	width int
	// global lets an AS announce a route that it does not select.
	global bool
}

// NoValley selects the shortest valley-free route that a neighbour announces.
func NoValley() Policy { return Policy{} }

// PC is NoValley with customer routes before all others.
func PC() Policy { return Policy{rank: [numClasses]uint8{Peer: 1, Provider: 1}} }

// PCPoP is PC with peer routes before provider routes.
func PCPoP() Policy { return Steps(0) }

// Global takes the shortest valley-free path, whatever the ASes on it select.
func Global() Policy { return Policy{global: true} }

// Steps is the k-step policy: lateral links are mutual transit, and a path may
// have k of them in a row. Classes rank in the order of their constants. Under
// every other policy, and Steps(0) is PCPoP, a lateral link is a plain peering.
func Steps(k int) Policy {
	return Policy{rank: [numClasses]uint8{0, 1, 2, 3, 4}, width: min(max(k, 0), AnyWidth)}
}

// Parse reads no-valley, pc, pcpop, global, any-step, or a number and -step.
func Parse(name string) (Policy, error) {
	lower := strings.ToLower(name)
	for _, p := range []Policy{NoValley(), PC(), PCPoP(), Global(), Steps(AnyWidth)} {
		if p.String() == lower {
			return p, nil
		}
	}
	if number, ok := strings.CutSuffix(lower, "-step"); ok {
		if k, err := strconv.Atoi(number); err == nil && k >= 0 {
			return Steps(k), nil
		}
	}
	return Policy{}, fmt.Errorf("unknown policy %.40q: use no-valley, pc, pcpop, global, any-step, or 1-step, "+
		"2-step and so on", name)
}

// String returns the name that Parse reads.
func (p Policy) String() string {
	switch p {
	case NoValley():
		return "no-valley"
	case PC():
		return "pc"
	case PCPoP():
		return "pcpop"
	case Global():
		return "global"
	case Steps(AnyWidth):
		return "any-step"
	}
	return strconv.Itoa(p.width) + "-step"
}

// Width returns the most lateral links in a row that carry transit.
func (p Policy) Width() int { return p.width }

// Extend returns the route that an AS learns over an arc labelled rel from a
// neighbour that holds r. It reports false if the neighbour does not announce it.
func (p Policy) Extend(r Route, rel region.Rel) (Route, bool) {
	hops := r.Hops + 1
	switch {
	case rel == region.C2P:
		return Route{Provider, 0, hops}, true
	case rel == region.P2C:
		return Route{Customer, 0, hops}, r.Class.descends()
	case rel == region.P2P || p.width == 0:
		return Route{Peer, 0, hops}, r.Class.descends()
	case r.Class.descends():
		return Route{LateralDown, r.Steps + 1, hops}, r.Steps < p.width
	}
	return Route{LateralUp, r.Steps + 1, hops}, r.Steps < p.width
}

// Compare is negative if an AS prefers a to b, and zero if they tie.
func (p Policy) Compare(a, b Route) int { return cmp.Compare(p.cost(a), p.cost(b)) }

// cost packs a route's rank, steps and hops so that lower is better.
type cost uint64

const (
	noRoute  = ^cost(0)
	hopsMask = cost(1<<32 - 1)
)

func (p Policy) cost(r Route) cost {
	return cost(p.rank[r.Class])<<56 | cost(r.Steps)<<32 | cost(r.Hops)
}

func (c cost) rank() int  { return int(c >> 56) }
func (c cost) steps() int { return int(c >> 32 & (1<<24 - 1)) }
func (c cost) hops() int  { return int(c & hopsMask) }
