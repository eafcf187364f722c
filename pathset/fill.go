package pathset

import (
	"cmp"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// filled returns a spread with every row computed.
func filled(o origin, q Query, lanes laneMap, c *cuts) *spread {
	s := newSpread(o, q, lanes, c, new(ascent))
	order := s.h.Order()
	s.rows = newRows(len(order), lanes.words())
	s.pushFromAbove()
	for rank := 0; rank < len(order); {
		cluster := s.h.Cluster(rank)
		if len(cluster) > 1 {
			s.settle(cluster)
		} else if i := order[rank]; i != s.self {
			s.fromProviders(i, s.rows.at(rank))
		}
		rank += len(cluster)
	}
	return s
}

// pushFromAbove does fromAbove for all rows at once. It reads the peerings of
// the ascent only, where asking each AS would read nearly every link.
func (s *spread) pushFromAbove() {
	for at := range s.ascent.len() {
		from := s.ascent.at(at)
		s.rowOf(from.as).add(from.ascending, nil)
		for _, p := range s.g.Heads(from.as, region.P2P) {
			if rank := s.h.Rank(p); rank >= 0 && p != s.self {
				s.rows.at(rank).add(from.up, s.cuts.at(from.as, p))
			}
		}
	}
	for _, p := range s.g.Heads(s.self, region.P2P) {
		if rank := s.h.Rank(p); rank >= 0 && !s.cuts.at(s.self, p).isDown() {
			s.rows.at(rank).set(s.lanes[arc{s.self, p}])
		}
	}
}

// refilled returns s under other cuts, which differ from its own at the changed
// links. It computes only the rows beyond those links, unless starting afresh
// is cheaper.
func (s *spread) refilled(c *cuts, changed []arc) *spread {
	stale, local := s.staleRanks(changed)
	next := *s
	next.cuts = c
	if local && next.repair(s.rows, stale) {
		return &next
	}
	return filled(s.origin, s.Query, s.lanes, c)
}

// staleRanks returns the rows that the changed links lead to. It reports false
// if one of them can change the wings or the ascent.
func (s *spread) staleRanks(changed []arc) (stale []int, local bool) {
	for _, link := range changed {
		for _, a := range []arc{link, {link.head, link.tail}} {
			rel, ok := s.g.Between(a.tail, a.head)
			if !ok {
				continue
			}
			if (rel == region.C2P || rel.Lateral()) && (s.member(a.tail) >= 0 || s.ascent.has(a.tail)) {
				return nil, false
			}
			if rank := s.h.Rank(a.head); rank >= 0 && rel != region.C2P {
				stale = append(stale, rank)
			}
		}
	}
	return stale, true
}

// repair recomputes the rows of some ranks and those that depend on them, leaving old
// as it is. It gives up after about a third of the work of a full pass.
func (s *spread) repair(old rows, ranks []int) bool {
	if len(ranks) == 0 {
		return true
	}
	s.rows.pages = slices.Clone(old.pages)
	stale := queue[int]{less: cmp.Less[int]}
	for _, rank := range ranks {
		stale.push(rank)
	}
	budget, done := len(s.h.Order())/32+16, 0
	for !stale.empty() {
		rank := stale.pop()
		if rank < done {
			continue
		}
		cluster := s.h.Cluster(rank)
		first := s.h.Rank(cluster[0])
		done = first + len(cluster)
		if budget -= len(cluster); budget < 0 {
			return false
		}
		for r := first; r < done; r++ {
			s.rows.unshare(old, r)
		}
		s.settle(cluster)
		for at, i := range cluster {
			if slices.Equal(s.rows.at(first+at), old.at(first+at)) {
				continue
			}
			for _, customer := range s.g.Heads(i, region.P2C) {
				if r := s.h.Rank(customer); r >= 0 {
					stale.push(r)
				}
			}
		}
	}
	return true
}
