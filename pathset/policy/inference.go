package policy

import (
	"errors"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// ErrCycle says that a cycle with steps lies on the way to the destination, so
// that the routes depend on the order in which ASes hear of them.
var ErrCycle = errors.New("a cycle with steps makes the routes depend on timing")

var rels = [...]region.Rel{region.P2C, region.C2P, region.P2P, region.P2PBkup, region.P2PAtt}

// Inference holds every AS's selected routes to one destination at a time, and
// reuses its memory for the next. It is not safe for concurrent use.
//
// An AS keeps all routes that tie, and announces each where the policy allows.
type Inference struct {
	arcs
	policy Policy

	to           region.Index
	holds, blank []holding
	ties         []tie
	// offers holds the hops of the route that each AS offers its customers, or 0.
	offers []uint32
	// waiting lists, by rank and hops, the ASes that have yet to announce.
	waiting [numClasses][][]region.Index
	// straight is, under Global, the length of each AS's shortest straight path.
	straight map[region.Index]int
}

// holding is what one AS has selected.
type holding struct {
	cost cost
	// ties heads the list of first hops in Inference.ties, where 0 ends a list.
	ties  int32
	tied  bool
	class Class
	// transit is set if the AS can announce a peer or provider route to anyone.
	transit bool
}

type tie struct {
	hop  region.Index
	next int32
}

// NewInference prepares to infer routes in g without the failed links. The
// graph may have cycles. Links that it lacks are ignored.
func NewInference(g *region.Graph, p Policy, failed ...region.Link) *Inference {
	in := &Inference{
		arcs: newArcs(g, failed), policy: p, blank: make([]holding, g.Len()), offers: make([]uint32, g.Len()),
	}
	for i := range region.Index(g.Len()) {
		in.blank[i] = holding{cost: noRoute, transit: in.transit(i)}
	}
	in.holds = slices.Clone(in.blank)
	return in
}

// Solve infers the routes to a destination, in time linear in the graph. Only
// a policy with steps can fail, with ErrCycle, and the routes are then not usable.
func (in *Inference) Solve(to region.Index) error {
	in.to, in.ties = to, append(in.ties[:0], tie{})
	copy(in.holds, in.blank)
	clear(in.offers)
	if in.policy.width > 0 {
		in.fixClasses()
	}
	in.holds[to].cost, in.holds[to].class = 0, Customer
	in.wait(to, 0)
	if in.policy.global {
		in.announceStraight()
	}
	// An announced route never waits in an earlier list than the one it extends,
	// so an AS announces once, when its choice is final.
	for rank := range in.waiting {
		for hops := 0; hops < len(in.waiting[rank]); hops++ { //nolint:intrange // The lists grow meanwhile.
			for _, i := range in.waiting[rank][hops] {
				if c := in.holds[i].cost; in.turn(c) == rank && c.hops() == hops {
					in.announceSelected(i)
				}
			}
			in.waiting[rank][hops] = in.waiting[rank][hops][:0]
		}
	}
	in.serveStubs()
	if in.policy.width > 0 && slices.ContainsFunc(in.holds, func(h holding) bool {
		return h.cost != noRoute && h.cost&hopsMask == hopsMask
	}) {
		return ErrCycle
	}
	return nil
}

// turn returns the list in which a route waits. With steps the classes are
// fixed beforehand, and only hops are left to find.
func (in *Inference) turn(c cost) int {
	if in.policy.width > 0 {
		return 0
	}
	return c.rank()
}

func (in *Inference) wait(i region.Index, c cost) {
	lists := &in.waiting[in.turn(c)]
	for len(*lists) <= c.hops() {
		*lists = append(*lists, nil)
	}
	(*lists)[c.hops()] = append((*lists)[c.hops()], i)
}

func (in *Inference) announceSelected(i region.Index) {
	r, _ := in.Route(i)
	in.offers[i] = uint32(r.Hops + 1)
	if in.policy.global || in.policy.width == 0 && !r.Class.descends() {
		in.announce(i, r, region.P2C)
		return
	}
	for _, rel := range rels {
		in.announce(i, r, rel)
	}
}

// announce offers r to the neighbours at the end of from's arcs labelled rel.
func (in *Inference) announce(from region.Index, r Route, rel region.Rel) {
	r, ok := in.policy.Extend(r, rel.Reverse())
	if !ok {
		return
	}
	c, holds, ties := in.policy.cost(r), in.holds, in.ties
	for _, n := range in.audience(from, rel) {
		h := &holds[n]
		if c > h.cost {
			continue
		}
		if c < h.cost {
			h.cost, h.class, h.ties = c, r.Class, 0
			if h.transit {
				in.wait(n, c)
			}
		}
		ties = append(ties, tie{from, h.ties})
		h.class, h.tied, h.ties = min(h.class, r.Class), h.ties != 0, int32(len(ties)-1)
	}
	in.ties = ties
}

// serveStubs lets each stub hear from its providers.
func (in *Inference) serveStubs() {
	holds, offers, base := in.holds, in.offers, in.policy.cost(Route{Class: Provider})
	for n, group := range in.stubs {
		end := int32(len(in.ties))
		ties := slices.Grow(in.ties, len(group.providers))[:int(end)+len(group.providers)]
		for at, i := range group.ases {
			providers := group.providers[at*n : at*n+n]
			h := &holds[i]
			if h.cost < base {
				continue
			}
			least := noOffer
			for _, provider := range providers {
				least = min(least, offers[provider]-1)
			}
			c := base + cost(least) + 1
			if least == noOffer || c > h.cost {
				continue
			}
			if c < h.cost {
				h.cost, h.class, h.ties = c, Provider, 0
			}
			// Every provider is written and only the best are kept, which needs no branch.
			list := h.ties
			for _, provider := range providers {
				ties[end] = tie{provider, list}
				kept := int32(0)
				if offers[provider]-1 == least {
					kept = 1
				}
				list, end = list+kept*(end-list), end+kept
			}
			h.ties, h.tied = list, ties[list].next != 0
		}
		in.ties = ties[:end]
	}
}

// noOffer is one less than the offer of an AS with no route.
const noOffer = ^uint32(0)

// announceStraight has each AS offer its shortest straight path to all but its
// customers, even if it has a shorter path of another kind.
func (in *Inference) announceStraight() {
	in.straight = map[region.Index]int{in.to: 0}
	for queue := []region.Index{in.to}; len(queue) > 0; queue = queue[1:] {
		i := queue[0]
		for _, rel := range rels[1:] {
			in.announce(i, Route{Hops: in.straight[i]}, rel)
		}
		for _, n := range in.heads(i, region.C2P) {
			if _, seen := in.straight[n]; !seen {
				in.straight[n] = in.straight[i] + 1
				queue = append(queue, n)
			}
		}
	}
}
