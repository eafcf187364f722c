package pathset

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// spread carries lanes through the graph for one Query. newSpread does the
// ascending part, which is small. The descending part is in rows, which a Table
// fills at once and a reach on demand, by the same recurrence.
type spread struct {
	origin
	Query
	lanes laneMap
	cuts  *cuts
	// wing numbers, from 1, the parts into which the cluster falls without
	// self. It is 0 for self and for the members that self does not reach.
	wing []int
	// ascent holds the ASes above the cluster that paths reach ascending.
	ascent      []*climb
	ascentIndex map[region.Index]*climb
	ascentHint  filter
	rows        rows
	// demand, if set, is called before the row of a rank is read.
	demand func(rank int)
}

// climb holds the lanes that reach an AS with D=1.
type climb struct {
	as        region.Index
	up        mask // in state Up
	ascending mask // in state Up or Across
}

func newSpread(o origin, q Query, lanes laneMap, c *cuts) *spread {
	s := &spread{origin: o, Query: q, lanes: lanes, cuts: c, wing: make([]int, len(o.home))}
	if q.Arrival != Peered {
		s.findWings()
	}
	if q.Arrival.D() == Ascending {
		s.ascend()
	}
	return s
}

// laterals calls visit for each lateral neighbour of i but self.
func (s *spread) laterals(i region.Index, visit func(n region.Index, c *cut)) {
	for _, rel := range lateralRels(s.NoBackup) {
		for _, n := range s.g.Heads(i, rel) {
			if n != s.self {
				visit(n, s.cuts.at(i, n))
			}
		}
	}
}

func (s *spread) findWings() {
	wings := 0
	var enter func(m region.Index, c *cut)
	enter = func(m region.Index, c *cut) {
		if at := s.member(m); s.wing[at] == 0 && !c.isDown() {
			s.wing[at] = wings
			s.laterals(m, enter)
		}
	}
	s.laterals(s.self, func(n region.Index, c *cut) {
		wings++
		enter(n, c)
	})
}

// inside reports whether i is self or a member that self reaches by lateral arcs.
func (s *spread) inside(i region.Index) bool {
	at := s.member(i)
	return at >= 0 && (i == s.self || s.wing[at] != 0)
}

func (s *spread) ascend() {
	s.ascentIndex = make(map[region.Index]*climb, 64)
	words := s.lanes.words()
	var work []*climb
	reach := func(i region.Index, from mask, c *cut, state State) {
		to := s.ascentIndex[i]
		if to == nil {
			both := make(mask, 2*words)
			to = &climb{i, both[:words], both[words:]}
			s.ascentIndex[i], s.ascent = to, append(s.ascent, to)
			s.ascentHint.add(i)
		}
		if state == Up {
			to.up.add(from, c)
		}
		if to.ascending.add(from, c) {
			work = append(work, to)
		}
	}
	first := make(mask, words)
	for _, m := range s.home {
		for _, p := range s.g.Heads(m, region.C2P) {
			if s.inside(m) && !s.cuts.at(m, p).isDown() {
				clear(first)
				first.set(s.lanes[arc{m, p}])
				reach(p, first, nil, Up)
			}
		}
	}
	for at := 0; at < len(work); at++ {
		from := work[at]
		for _, p := range s.g.Heads(from.as, region.C2P) {
			reach(p, from.ascending, s.cuts.at(from.as, p), Up)
		}
		s.laterals(from.as, func(n region.Index, c *cut) { reach(n, from.ascending, c, Across) })
	}
}

func (s *spread) climbOf(i region.Index) *climb {
	if !s.ascentHint.mayHold(i) {
		return nil
	}
	return s.ascentIndex[i]
}

// enough reports whether a computation on demand may stop adding to m: the
// plain lane goes wherever any other does.
func (s *spread) enough(m mask) bool { return s.demand != nil && m.has(plainLane) }

// fromProviders adds to m the lanes that reach i by a p2c arc.
func (s *spread) fromProviders(i region.Index, m mask) {
	for _, p := range s.g.Heads(i, region.C2P) {
		c := s.cuts.at(i, p)
		if c.isDown() {
			continue
		}
		if s.inside(p) {
			m.set(s.lanes[arc{p, i}])
		}
		if s.enough(m) {
			return
		}
		rank := s.h.Rank(p)
		if s.demand != nil {
			s.demand(rank)
		}
		m.add(s.rows.at(rank), c)
	}
}

// fromAbove adds to m the lanes that reach i ascending or by a p2p arc.
func (s *spread) fromAbove(i region.Index, m mask) {
	if own := s.climbOf(i); own != nil {
		m.add(own.ascending, nil)
	}
	peers := s.g.Heads(i, region.P2P)
	if len(peers) == 0 || s.enough(m) {
		return
	}
	if s.Arrival == Up && holds(peers, s.self) && !s.cuts.at(s.self, i).isDown() {
		m.set(s.lanes[arc{s.self, i}])
	}
	if len(peers) < scanFactor*len(s.ascent) {
		for _, p := range peers {
			if from := s.climbOf(p); from != nil {
				m.add(from.up, s.cuts.at(p, i))
			}
		}
		return
	}
	for _, from := range s.ascent {
		if holds(peers, from.as) {
			m.add(from.up, s.cuts.at(from.as, i))
		}
	}
}

// scanFactor is about how many steps of a scan cost as much as one binary search.
const scanFactor = 16

func holds(sorted []region.Index, i region.Index) bool {
	_, ok := slices.BinarySearch(sorted, i)
	return ok
}

// descendInto sets the rows of a cluster to the lanes that reach each member
// in state Down. The row of self stays empty, since no path passes through it.
func (s *spread) descendInto(cluster []region.Index) {
	for _, i := range cluster {
		row := s.rowOf(i)
		clear(row)
		if i != s.self {
			s.fromProviders(i, row)
		}
	}
	if len(cluster) == 1 {
		return
	}
	work := slices.Clone(cluster)
	for at := 0; at < len(work); at++ {
		from := s.rowOf(work[at])
		s.laterals(work[at], func(n region.Index, c *cut) {
			if s.rowOf(n).add(from, c) {
				work = append(work, n)
			}
		})
	}
}

// settle sets the rows of a cluster to the lanes that reach each member in any state.
func (s *spread) settle(cluster []region.Index) {
	s.descendInto(cluster)
	for _, i := range cluster {
		if i != s.self {
			s.fromAbove(i, s.rowOf(i))
		}
	}
}

func (s *spread) rowOf(i region.Index) mask { return s.rows.at(s.h.Rank(i)) }
