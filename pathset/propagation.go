package pathset

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// propagation carries lanes through the graph for one Query. An AS's row is the
// union, less the lanes that cuts stop, of the exits that end at it, the rows of
// its providers, the lanes that descend to its lateral neighbours, and those that
// ascend to it or, in state Up, to its peers.
//
// newPropagation does the ascending part, which is small. A Table fills the rows
// at once and a reach on demand, by that same recurrence.
type propagation struct {
	origin
	Query
	lanes laneMap
	cuts  *cuts
	// component numbers, above 0, the parts into which the cluster falls without
	// self. It is 0 for self and for the members that self does not reach.
	component []int
	ascent    *ascent
	// upLanes holds the lanes that enter the ascent.
	upLanes mask
	rows    rows
	// tailHeads holds the ranks at which the lanes of the tails begin.
	tailHeads mask
	// demand, if set, is called before the row of a rank is read.
	demand func(rank int)
}

// newPropagation overwrites a, and keeps it. Its masks have the given length.
func newPropagation(o origin, q Query, lanes laneMap, words int, c *cuts, a *ascent) *propagation {
	a.reset(o.h, words)
	s := &propagation{origin: o, Query: q, lanes: lanes, cuts: c, component: make([]int, len(o.cluster)), ascent: a}
	if q.Arrival != Peered {
		s.findComponents()
	}
	if q.Arrival.D() == Ascending {
		s.ascend()
	}
	return s
}

// inside reports whether i is self or a member that self reaches by lateral arcs.
func (s *propagation) inside(i region.Index) bool {
	at := s.member(i)
	return at >= 0 && (i == s.self || s.component[at] != 0)
}

func (s *propagation) ascend() {
	lanes := make(mask, s.ascent.words)
	s.upLanes = make(mask, len(lanes))
	for _, m := range s.cluster {
		for _, p := range s.g.Heads(m, region.C2P) {
			if s.inside(m) && !s.cuts.at(m, p).isDown() {
				clear(lanes)
				lanes.set(s.lanes[arc{m, p}])
				s.upLanes.add(lanes, nil)
				s.ascent.add(p, lanes, nil, Up)
			}
		}
	}
	clustered := s.g.Count(region.P2PBkup)+s.g.Count(region.P2PAtt) > 0
	for from, ok := s.ascent.next(); ok; from, ok = s.ascent.next() {
		copy(lanes, from.ascending)
		for _, p := range s.g.Heads(from.as, region.C2P) {
			s.ascent.add(p, lanes, s.cuts.at(from.as, p), Up)
		}
		if clustered {
			s.laterals(from.as, func(n region.Index, c *cut) { s.ascent.add(n, lanes, c, Across) })
		}
	}
}

// enough reports whether a computation on demand may stop adding to m: the
// plain lane goes wherever any other does.
func (s *propagation) enough(m mask) bool { return s.demand != nil && m.has(plainLane) }

// fromProviders adds to m the lanes that reach i by a p2c arc.
func (s *propagation) fromProviders(i region.Index, m mask) {
	for _, p := range s.g.Heads(i, region.C2P) {
		c := s.cuts.at(i, p)
		if c.isDown() {
			continue
		}
		if s.inside(p) {
			m.offer(s.lanes[arc{p, i}])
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
func (s *propagation) fromAbove(i region.Index, m mask) {
	if at := s.ascent.position(i); at >= 0 {
		m.add(s.ascent.at(at).ascending, nil)
	}
	peers := s.g.Heads(i, region.P2P)
	if len(peers) == 0 || s.enough(m) {
		return
	}
	if s.Arrival == Up && holds(peers, s.self) && !s.cuts.at(s.self, i).isDown() {
		m.offer(s.lanes[arc{s.self, i}])
	}
	// A hub has thousands of peers, and has mostly got every lane from its providers.
	done := func() bool { return s.enough(m) || m.holds(s.upLanes) }
	if done() {
		return
	}
	if len(peers) < scanFactor*s.ascent.len() {
		for _, p := range peers {
			if at := s.ascent.position(p); at >= 0 {
				if m.add(s.ascent.at(at).up, s.cuts.at(p, i)) && done() {
					return
				}
			}
		}
		return
	}
	for at := range s.ascent.len() {
		if from := s.ascent.at(at); holds(peers, from.as) && m.add(from.up, s.cuts.at(from.as, i)) && done() {
			return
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
func (s *propagation) descendInto(cluster []region.Index) {
	for _, i := range cluster {
		row := s.rowOf(i)
		clear(row)
		if i != s.self {
			s.fromProviders(i, row)
		}
	}
	if len(cluster) == 1 || s.shareRows(cluster) == 1 {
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
func (s *propagation) settle(cluster []region.Index) {
	s.descendInto(cluster)
	for _, i := range cluster {
		if i != s.self {
			s.fromAbove(i, s.rowOf(i))
		}
	}
}

func (s *propagation) rowOf(i region.Index) mask { return s.rows.at(s.h.Rank(i)) }
