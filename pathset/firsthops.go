package pathset

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// FirstHops returns FH(X)[to], ascending: the neighbours from which a valid
// path leads to the destination without passing through X. It is empty for X
// itself and for an AS that the graph lacks.
func (t *Table) FirstHops(to region.ASN, q Query) []region.ASN {
	d, ok := t.g.Index(to)
	if !ok {
		return nil
	}
	var hops []region.ASN
	t.firstHops(d, q, t.newMask(), func(e exitArc) bool {
		hops = append(hops, t.g.ASN(e.head))
		return true
	})
	slices.Sort(hops)
	return hops
}

// Reaches reports whether FH(X)[to] holds any hop.
func (t *Table) Reaches(to region.ASN, q Query) bool {
	d, ok := t.g.Index(to)
	return ok && t.reaches(d, q, t.newMask())
}

func (t *Table) newMask() mask { return make(mask, t.all.rows.words) }

func (t *Table) reaches(d region.Index, q Query, scratch mask) bool {
	found := false
	t.firstHops(d, q, scratch, func(exitArc) bool { found = true; return false })
	return found
}

// firstHops yields the arc to each first hop of d once, in no set order.
func (t *Table) firstHops(d region.Index, q Query, scratch mask, yield func(exitArc) bool) {
	if d == t.self {
		return
	}
	s := t.all
	if q.NoBackup {
		s = t.primary
	}
	var components []int // those from which d is reached
	if at := s.member(d); at >= 0 {
		components = append(components, s.component[at])
	}
	for lane := range s.lanesOf(d, scratch) {
		exits := t.exits[lane : lane+1]
		if lane == plainLane {
			exits = s.exitsTo(d)
		}
		for _, e := range exits {
			switch _, allowed := q.Arrival.Next(e.rel); {
			case !allowed:
			case e.tail != t.self:
				components = append(components, s.component[s.member(e.tail)])
			case !yield(e):
				return
			}
		}
	}
	if len(components) == 0 || q.Arrival == Peered {
		return
	}
	slices.Sort(components)
	more := true
	s.laterals(t.self, func(n region.Index, c *cut) {
		if _, ok := slices.BinarySearch(components, s.component[s.member(n)]); ok && more && !c.isDown() {
			rel, _ := t.g.Between(t.self, n)
			more = yield(exitArc{arc{t.self, n}, rel})
		}
	})
}

// maskOf returns the lanes that reach d, but for its tail. For an AS with no row it fills scratch.
func (s *propagation) maskOf(d region.Index, scratch mask) mask {
	if rank := s.h.Rank(d); rank >= 0 {
		return s.rows.at(rank)
	}
	clear(scratch)
	s.fromProviders(d, scratch)
	s.fromAbove(d, scratch)
	return scratch
}

// exitsTo returns the working exits that end at d, which carries no transit.
func (s *propagation) exitsTo(d region.Index) []exitArc {
	var exits []exitArc
	if holds(s.g.Heads(d, region.P2P), s.self) && !s.cuts.at(s.self, d).isDown() {
		exits = append(exits, exitArc{arc{s.self, d}, region.P2P})
	}
	for _, p := range s.g.Heads(d, region.C2P) {
		if s.inside(p) && !s.cuts.at(p, d).isDown() {
			exits = append(exits, exitArc{arc{p, d}, region.P2C})
		}
	}
	return exits
}
