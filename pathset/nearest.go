package pathset

import (
	"slices"
	"sync"

	"github.com/dtia-routing/dtia/region"
)

// reverseSearch is a breadth-first search backwards from a destination. Level k of
// seen holds the positions that are k valid arcs from it, so the first level with a first hop
// holds all the nearest ones. A search forwards would take one run for each hop.
type reverseSearch struct {
	*propagation
	noBackup bool
	// marks holds, by Index, a bit for each state in which an AS has been seen, and isHop.
	marks []uint8
	seen  []position
	// laneDependent says that the search met a link which some lanes may cross and others not.
	laneDependent bool
}

const isHop = 1 << unreached

var reverseSearches = sync.Pool{New: func() any { return new(reverseSearch) }}

// nearest returns, ascending, those of some hops that are fewest arcs from d.
// It reports false unless all have one label, which is not lateral, and no
// neighbour's report bears on the answer.
func (t *Table) nearest(d region.Index, hops []exitArc, q Query) ([]region.ASN, bool) {
	rel := hops[0].rel
	if rel.Lateral() || slices.ContainsFunc(hops, func(e exitArc) bool { return e.rel != rel }) {
		return nil, false
	}
	r := reverseSearches.Get().(*reverseSearch)
	defer r.release(hops)
	if len(r.marks) < t.g.Len() {
		r.marks = make([]uint8, t.g.Len())
	}
	r.propagation, r.noBackup, r.laneDependent = t.all, q.NoBackup, false
	for _, e := range hops {
		r.marks[e.head] = isHop
	}
	entry, _ := q.Arrival.Next(rel)
	for state := range unreached {
		r.see(position{d, state})
	}
	var best []region.ASN
	for from := 0; from < len(r.seen) && !r.laneDependent; {
		level := r.seen[from:]
		from = len(r.seen)
		for _, p := range level {
			if p.state == entry && r.marks[p.as]&isHop != 0 {
				best = append(best, t.g.ASN(p.as))
			}
		}
		if len(best) > 0 {
			slices.Sort(best)
			return best, true
		}
		for _, p := range level {
			r.stepBack(p, entry)
		}
	}
	return nil, false
}

func (r *reverseSearch) release(hops []exitArc) {
	for _, p := range r.seen {
		r.marks[p.as] = 0
	}
	for _, e := range hops {
		r.marks[e.head] = 0
	}
	r.propagation, r.seen = nil, r.seen[:0]
	reverseSearches.Put(r)
}

func (r *reverseSearch) see(p position) {
	if bit := uint8(1) << p.state; r.marks[p.as]&bit == 0 {
		r.marks[p.as] |= bit
		r.seen = append(r.seen, p)
	}
}

// stepBack sees the positions from which one arc leads to p, on paths that begin in a state.
func (r *reverseSearch) stepBack(p position, entry State) {
	for _, rel := range usableRels(r.noBackup) {
		for before := range unreached {
			if next, _ := before.Next(rel); next != p.state || before.D() == Ascending && entry != Up {
				continue
			}
			visit := func(n region.Index) {
				if n == r.self {
					return
				}
				if c := r.cuts.at(n, p.as); c == nil {
					r.see(position{n, before})
				} else if !c.isDown() {
					r.laneDependent = true
				}
			}
			if tails := r.g.Heads(p.as, rel.Reverse()); before.D() == Ascending {
				r.ascent.among(tails, visit)
			} else {
				for _, n := range tails {
					visit(n)
				}
			}
		}
	}
}
