// Package pathvector runs BGP's route selection to one destination, in the
// model of "Stable Internet Routing Without Global Coordination" by Gao and
// Rexford: an activated AS takes the best route that its neighbours announce.
package pathvector

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// Algebra is the routing policy of every AS, over routes of type R. The zero R
// is the destination's own route.
type Algebra[R any] interface {
	// Extend returns the route that at learns from a neighbour that holds r, over
	// the arc from at labelled rel. It reports false if r is not announced.
	Extend(r R, at, neighbor region.Index, rel region.Rel) (R, bool)
	// Compare is negative if a is preferred to b. The lower neighbour wins a tie.
	Compare(a, b R) int
}

// Path is an immutable AS path, with the route that its first AS holds.
type Path[R any] struct {
	AS    region.Index
	Route R
	// Next is nil at the destination.
	Next *Path[R]
}

// ASNs returns the ASes of the path in order. A nil Path has none.
func (p *Path[R]) ASNs(g *region.Graph) []region.ASN {
	ases := []region.ASN{}
	for ; p != nil; p = p.Next {
		ases = append(ases, g.ASN(p.AS))
	}
	return ases
}

// Equal reports whether two paths, which may be nil, visit the same ASes.
func (p *Path[R]) Equal(q *Path[R]) bool {
	for p != q && p != nil && q != nil && p.AS == q.AS {
		p, q = p.Next, q.Next
	}
	return p == q
}

// Visits reports whether an AS is on the path.
func (p *Path[R]) Visits(i region.Index) bool {
	for p != nil && p.AS != i {
		p = p.Next
	}
	return p != nil
}

// Order is one round of activations, which a run repeats. The ASes of a group
// act at the same instant. Every AS must be in a group.
type Order [][]region.Index

// Together returns the order in which all ASes act at once.
func Together(g *region.Graph) Order { return deal(nil, g, 1) }

// Shuffled returns a random order: of single ASes, or of a few large groups.
func Shuffled(rng *rand.Rand, g *region.Graph) Order {
	if rng.IntN(2) == 0 {
		return deal(rng, g, 2+rng.IntN(3))
	}
	order := make(Order, g.Len())
	for at, i := range rng.Perm(g.Len()) {
		order[at] = []region.Index{region.Index(i)}
	}
	return order
}

func deal(rng *rand.Rand, g *region.Graph, groups int) Order {
	order := make(Order, groups)
	for i := range region.Index(g.Len()) {
		group := 0
		if groups > 1 {
			group = rng.IntN(groups)
		}
		order[group] = append(order[group], i)
	}
	return order
}

// MaxRounds is the number of rounds after which a run gives up.
const MaxRounds = 10_000

// Outcome is how a run ends. If it neither is Stable nor has a Period, it gave up.
type Outcome[R any] struct {
	Stable bool
	// Rounds counts the rounds that changed a route.
	Rounds int
	// Paths holds each AS's last path, or nil.
	Paths []*Path[R]
	// Period is the number of rounds after which an oscillation repeats.
	Period int
	// Flapping holds, for each AS that oscillates, the paths that it goes through.
	Flapping map[region.Index][]*Path[R]
}

// Run starts with no routes and repeats the order until nothing changes or a
// state comes back. The order is fair and the run is deterministic, so a state
// that comes back proves an endless oscillation.
func Run[R any](ctx context.Context, g *region.Graph, a Algebra[R], to region.Index, order Order) (Outcome[R], error) {
	s := system[R]{g: g, algebra: a, to: to, paths: make([]*Path[R], g.Len()), stale: make([]bool, g.Len())}
	s.adopt(to, &Path[R]{AS: to})
	out := Outcome[R]{Paths: s.paths}
	// Brent's method: compare with the state at the last power of two.
	var mark []*Path[R]
	marked := 0
	for out.Rounds < MaxRounds && ctx.Err() == nil {
		out.Stable = !s.round(order)
		if out.Stable {
			break
		}
		out.Rounds++
		if slices.EqualFunc(mark, s.paths, (*Path[R]).Equal) {
			out.Period, s.flapping = out.Rounds-marked, map[region.Index][]*Path[R]{}
			for range out.Period {
				s.round(order)
			}
			out.Flapping = s.flapping
			break
		}
		if out.Rounds >= 2*marked {
			mark, marked = append(mark[:0], s.paths...), out.Rounds
		}
	}
	return out, ctx.Err()
}

type system[R any] struct {
	g       *region.Graph
	algebra Algebra[R]
	to      region.Index
	paths   []*Path[R]
	// stale marks the ASes with a neighbour that has changed since they last acted.
	stale []bool
	// flapping, when not nil, records the paths adopted.
	flapping map[region.Index][]*Path[R]
}

// round reports whether any route changed.
func (s *system[R]) round(order Order) (changed bool) {
	type choice struct {
		at   region.Index
		path *Path[R]
	}
	var choices []choice
	for _, group := range order {
		choices = choices[:0]
		for _, i := range group {
			if !s.stale[i] || i == s.to {
				continue
			}
			s.stale[i] = false
			if best := s.best(i); !best.Equal(s.paths[i]) {
				choices = append(choices, choice{i, best})
			}
		}
		for _, c := range choices {
			s.adopt(c.at, c.path)
			changed = true
		}
	}
	return changed
}

func (s *system[R]) best(i region.Index) *Path[R] {
	best := Path[R]{AS: i}
	for n, rel := range s.g.Neighbors(i) {
		held := s.paths[n]
		if held == nil {
			continue
		}
		r, ok := s.algebra.Extend(held.Route, i, n, rel)
		if ok && best.Next != nil {
			order := s.algebra.Compare(r, best.Route)
			ok = order < 0 || order == 0 && n < best.Next.AS
		}
		if ok && !held.Visits(i) {
			best.Route, best.Next = r, held
		}
	}
	if best.Next == nil {
		return nil
	}
	return &best
}

func (s *system[R]) adopt(i region.Index, p *Path[R]) {
	s.paths[i] = p
	for n := range s.g.Neighbors(i) {
		s.stale[n] = true
	}
	if s.flapping != nil && !slices.ContainsFunc(s.flapping[i], p.Equal) {
		s.flapping[i] = append(s.flapping[i], p)
	}
}
