package pathset

import (
	"slices"
	"sync"

	"github.com/dtia-routing/dtia/region"
)

// search grades the routes to d that leave X's cluster, and needs no other AS's grade. The table tells
// which lanes reach d, so the best tier is known, and only the lengths are searched for.
// It returns a bound if the shortest walks may pass a member of the cluster twice.
func (r *grader) search(d region.Index) (best grade) {
	var lanes []int32
	var top tier
	for lane := range r.lanesOf(d, r.t.newMask()) {
		if lane == plainLane {
			for _, e := range r.exitsTo(d) {
				best = r.better(best, r.byExit(e))
			}
			continue
		}
		switch tier, arcs := r.exitTier(r.t.exits[lane]); {
		case arcs == 0 || tier < top:
		case tier > top:
			top, lanes = tier, append(lanes[:0], int32(lane))
		default:
			lanes = append(lanes, int32(lane))
		}
	}
	if best.via != nil && best.via.tier >= top {
		return best
	}
	for some := range slices.Chunk(lanes, 64) {
		best = r.better(best, r.nearest(d, some))
	}
	return best
}

// reverseSearch is a breadth-first search backwards from a destination, for up to 64 lanes of one tier at
// once. Level k of found holds the positions from which some of them first reach it in k arcs.
type reverseSearch struct {
	*grader
	wanted []int32
	// entry is the state in which their paths leave the cluster.
	entry State
	// seen holds, by rank and state, a bit for each of wanted.
	seen  [][unreached]uint64
	found []sighting
	// reenters says that the search met a member which X also reaches by lateral arcs.
	reenters bool
}

type sighting struct {
	position
	lanes uint64
}

var reverseSearches = sync.Pool{New: func() any { return new(reverseSearch) }}

// nearest grades the routes to d by some lanes, which all reach it.
func (r *grader) nearest(d region.Index, lanes []int32) grade {
	s := reverseSearches.Get().(*reverseSearch)
	defer s.release()
	if len(s.seen) < len(r.h.Order()) {
		s.seen = make([][unreached]uint64, len(r.h.Order()))
	}
	exit := r.t.exits[lanes[0]]
	tier, arcs := r.exitTier(exit)
	s.grader, s.wanted, s.reenters = r, lanes, false
	s.entry, _ = r.arrival.Next(exit.rel)
	for state := range unreached {
		s.see(position{d, state}, 1<<len(lanes)-1)
	}
	for from := 0; from < len(s.found); arcs++ {
		var best []int32
		for bit, lane := range lanes {
			if s.seen[r.h.Rank(r.t.exits[lane].head)][s.entry]>>bit&1 != 0 {
				best = append(best, lane)
			}
		}
		if best != nil {
			return grade{via: r.choose(tier, best), arcs: arcs, bound: s.reenters && exit.tail != r.self}
		}
		level := s.found[from:]
		from = len(s.found)
		for _, p := range level {
			s.stepBack(p)
		}
	}
	return grade{}
}

func (s *reverseSearch) release() {
	for _, p := range s.found {
		if rank := s.h.Rank(p.as); rank >= 0 {
			s.seen[rank][p.state] = 0
		}
	}
	s.grader, s.wanted, s.found = nil, nil, s.found[:0]
	reverseSearches.Put(s)
}

func (s *reverseSearch) see(p position, lanes uint64) {
	if rank := s.h.Rank(p.as); rank >= 0 {
		lanes &^= s.seen[rank][p.state]
		s.seen[rank][p.state] |= lanes
	}
	if lanes != 0 {
		s.found = append(s.found, sighting{p, lanes})
		s.reenters = s.reenters || s.inside(p.as)
	}
}

// stepBack sees the positions from which one arc leads to p.
func (s *reverseSearch) stepBack(p sighting) {
	for _, rel := range usableRels(s.NoBackup) {
		for before := range unreached {
			if transitions[before][rel] != p.state || s.entry != Up && before != Down && before != s.entry {
				continue
			}
			visit := func(n region.Index) {
				if n != s.self {
					s.see(position{n, before}, s.passing(p.lanes, s.cuts.at(n, p.as)))
				}
			}
			if tails := s.g.Heads(p.as, rel.Reverse()); before.D() == Ascending {
				s.ascent.among(tails, visit)
			} else {
				for _, n := range tails {
					visit(n)
				}
			}
		}
	}
}

// passing returns those of some wanted lanes that get past c, which may be nil.
func (s *reverseSearch) passing(lanes uint64, c *cut) uint64 {
	for bit := 0; c != nil && bit < len(s.wanted); bit++ {
		if c.stops(int(s.wanted[bit])) {
			lanes &^= 1 << bit
		}
	}
	return lanes
}
