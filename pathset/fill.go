package pathset

import (
	"cmp"
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/minheap"
	"github.com/dtia-routing/dtia/region"
)

// filled returns a propagation with every row computed. Ranks put providers first, so the rows that one
// depends on are final when its turn comes.
func filled(o origin, q Query, lanes laneMap, words int, c *cuts) *propagation {
	s := newPropagation(o, q, lanes, words, c, new(ascent))
	order := s.h.Order()
	s.rows = newRows(len(order), words)
	if words < lanes.words() {
		s.addTails()
	}
	s.pushFromAbove()
	for rank := 0; rank < len(order); {
		cluster := s.h.Cluster(rank)
		if len(cluster) > 1 {
			s.settle(cluster)
		} else if order[rank] != s.self {
			s.inherit(rank)
		}
		s.settleTails(cluster)
		rank += len(cluster)
	}
	return s
}

// inherit is fromProviders for a full pass. It goes by ranks, and so keeps out of the graph's larger arrays.
func (s *propagation) inherit(rank int) {
	order, row := s.h.Order(), s.rows.at(rank)
	for _, above := range s.h.Providers(rank) {
		p := order[above]
		c := s.cuts.at(order[rank], p)
		if uint(int(above)-s.clusterRank) < uint(len(s.cluster)) && s.inside(p) && !c.isDown() {
			row.offer(s.lanes[arc{p, order[rank]}])
		}
		row.add(s.rows.at(int(above)), c)
	}
}

// pushFromAbove does fromAbove for all rows at once. It reads the peerings of
// the ascent only, where asking each AS would read nearly every link.
func (s *propagation) pushFromAbove() {
	for at := range s.ascent.len() {
		from := s.ascent.at(at)
		s.rowOf(from.as).add(from.ascending, nil)
		// The lanes to providers have neighbouring numbers, so most words are empty.
		for word, lanes := range from.up {
			if lanes == 0 {
				continue
			}
			for _, p := range s.g.Heads(from.as, region.P2P) {
				rank := s.h.Rank(p)
				if rank < 0 || p == s.self {
					continue
				}
				if c := s.cuts.at(from.as, p); c != nil {
					s.rows.at(rank).add(from.up, c)
				} else {
					s.rows.at(rank)[word] |= lanes
				}
			}
		}
	}
	for _, p := range s.g.Heads(s.self, region.P2P) {
		if rank := s.h.Rank(p); rank >= 0 && !s.cuts.at(s.self, p).isDown() {
			s.rows.at(rank).offer(s.lanes[arc{s.self, p}])
		}
	}
}

// refilled returns s under other cuts, which differ from its own at the changed
// links. It computes only the rows beyond those links, unless starting afresh
// is cheaper.
func (s *propagation) refilled(c *cuts, changed []arc) *propagation {
	heads, local := s.beyond(changed)
	next := *s
	next.cuts = c
	if local && next.repair(&s.rows, heads) {
		return &next
	}
	return filled(s.origin, s.Query, s.lanes, s.rows.words, c)
}

// beyond returns the ASes into which paths may descend by the changed links. It
// reports false if one of those links can change the components or the ascent.
func (s *propagation) beyond(changed []arc) (heads []region.Index, local bool) {
	for _, link := range changed {
		rel, _ := s.g.Between(link.tail, link.head)
		for _, a := range []exitArc{{link, rel}, {arc{link.head, link.tail}, rel.Reverse()}} {
			ascending := s.member(a.tail) >= 0 || s.ascent.has(a.tail)
			switch {
			case ascending && (a.rel == region.C2P || a.rel.Lateral()):
				return nil, false
			case a.rel != region.C2P && (a.rel != region.P2P || ascending):
				heads = append(heads, a.head)
			}
		}
	}
	return heads, true
}

// repair recomputes the rows of some ASes and those that depend on them, leaving old
// as it is. Rows are taken by rising rank, so those below the current one are final.
// It gives up after about a third of the work of a full pass.
func (s *propagation) repair(old *rows, heads []region.Index) bool {
	var stale minheap.Heap[int]
	for _, i := range heads {
		if rank := s.h.Rank(i); rank >= 0 {
			stale.Push(rank, cmp.Less)
		}
	}
	if len(stale) == 0 {
		return true
	}
	s.rows.pages, s.rows.tails = slices.Clone(old.pages), slices.Clone(old.tails)
	budget, done := len(s.h.Order())/32+16, 0
	for len(stale) > 0 {
		rank := stale.Pop(cmp.Less)
		if rank < done {
			continue
		}
		cluster := s.h.Cluster(rank)
		first := s.h.Rank(cluster[0])
		done = first + len(cluster)
		budget -= len(cluster)
		if budget < 0 {
			return false
		}
		for r := first; r < done; r++ {
			s.rows.unshare(old, r)
		}
		s.settle(cluster)
		s.settleTails(cluster)
		for at, i := range cluster {
			if r := first + at; slices.Equal(s.rows.at(r), old.at(r)) && slices.Equal(s.rows.tail(r), old.tail(r)) {
				continue
			}
			for _, customer := range s.g.Heads(i, region.P2C) {
				if r := s.h.Rank(customer); r >= 0 {
					stale.Push(r, cmp.Less)
				}
			}
		}
	}
	return true
}
