package pathset

import (
	"iter"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// A hub has thousands of lanes, and most reach only the few ASes below one small neighbour.
// A bit for each in every row would make its table grow with the square of the graph. So masks
// hold only the first lanes, and each row lists the others that it has, ascending, as its tail.
// Lanes that ascend are always in the masks, so tails only descend. Only a Table has tails.

// fewLanes is how many lanes a table keeps in masks without asking how far they reach.
const fewLanes = 1023

// farReaching returns the ranks of the ASes from which paths descend to more than about one in 32
// of the transit ASes, where a bit in each row takes less room than an entry in some. It goes by a sample.
func farReaching(h *region.Hierarchy) mask {
	transit := len(h.Order())
	samples, far := make([]uint64, transit), make(mask, transit/64+1)
	for bit := range 64 {
		samples[(2*bit+1)*transit/128] |= 1 << bit
	}
	for rank := transit - 1; rank >= 0; rank-- {
		below := samples[rank]
		if below&(below-1) != 0 {
			far.set(rank)
		}
		for _, above := range h.Providers(rank) {
			samples[above] |= below
		}
	}
	return far
}

// lanesOf yields, ascending, the lanes that reach d. It may overwrite scratch.
func (s *propagation) lanesOf(d region.Index, scratch mask) iter.Seq[int] {
	return func(yield func(int) bool) {
		for lane := range s.maskOf(d, scratch).lanes() {
			if !yield(lane) {
				return
			}
		}
		for _, lane := range s.tailOf(d) {
			if !yield(int(lane)) {
				return
			}
		}
	}
}

func (s *propagation) tailOf(d region.Index) []int32 {
	if s.rows.tails == nil {
		return nil
	}
	if rank := s.h.Rank(d); rank >= 0 {
		return s.rows.tail(rank)
	}
	var tail []int32
	for _, p := range s.g.Heads(d, region.C2P) {
		tail = union(tail, s.cuts.at(d, p).passing(s.rows.tail(s.h.Rank(p))))
	}
	return tail
}

func (s *propagation) addTails() {
	s.rows.tails, s.tailHeads = make([]*tailPage, len(s.rows.pages)), make(mask, len(s.h.Order())/64+1)
	all := make([]tailPage, len(s.rows.tails))
	for i := range all {
		s.rows.tails[i] = &all[i]
	}
	for exit, lane := range s.lanes {
		if lane >= 64*s.rows.words {
			s.tailHeads.set(s.h.Rank(exit.head))
		}
	}
}

// inheritTail returns the tail of the lanes that reach the AS at a rank by a p2c arc.
func (s *propagation) inheritTail(rank int) (tail []int32) {
	order := s.h.Order()
	for _, above := range s.h.Providers(rank) {
		if from := s.rows.tail(int(above)); from != nil {
			tail = union(tail, s.cuts.at(order[rank], order[above]).passing(from))
		}
		if s.tailHeads.has(rank) && s.inside(order[above]) {
			tail = s.withExit(tail, arc{order[above], order[rank]})
		}
	}
	return tail
}

// withExit returns tail with the lane of an exit, if that works and is not in the masks.
func (s *propagation) withExit(tail []int32, exit arc) []int32 {
	if lane := s.lanes[exit]; lane >= 64*s.rows.words && !s.cuts.at(exit.tail, exit.head).isDown() {
		at, found := slices.BinarySearch(tail, int32(lane))
		if !found {
			return slices.Concat(tail[:at], []int32{int32(lane)}, tail[at:])
		}
	}
	return tail
}

// settleTails is settle for the tails.
func (s *propagation) settleTails(cluster []region.Index) {
	if s.rows.tails == nil {
		return
	}
	of := func(i region.Index) *[]int32 {
		rank := s.h.Rank(i)
		return &s.rows.tails[rank/rowsPerPage][rank%rowsPerPage]
	}
	for _, i := range cluster {
		if i != s.self {
			*of(i) = s.inheritTail(s.h.Rank(i))
		}
	}
	if len(cluster) > 1 {
		for work := slices.Clone(cluster); len(work) > 0; work = work[1:] {
			s.laterals(work[0], func(n region.Index, c *cut) {
				if now := union(*of(n), c.passing(*of(work[0]))); len(now) > len(*of(n)) {
					*of(n), work = now, append(work, n)
				}
			})
		}
	}
	// A peer's lane comes last, since it may not go on by a lateral arc.
	for _, i := range cluster {
		if s.tailHeads.has(s.h.Rank(i)) {
			*of(i) = s.withExit(*of(i), arc{s.self, i})
		}
	}
}
