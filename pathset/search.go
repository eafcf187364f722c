package pathset

import (
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/minheap"
	"github.com/dtia-routing/dtia/region"
)

// search finds single paths from X to one destination, under a table's View.
type search struct {
	t      *Table
	to     region.Index
	toward [2]*ancestry // without and with backup arcs, made on first use
	avoid  map[region.Index]bool
	down   map[arc]bool
}

// step is the end of a path, linked back to X.
type step struct {
	label
	prev     *step
	hops     int
	laterals int // the leading lateral arcs
	serial   int // the order of discovery, which breaks ties
}

// label is all that decides how a path may go on.
type label struct {
	position
	lane int // the exit that it took, or inCluster
}

const inCluster = -1

// stepOrder says which of two paths is better.
type stepOrder func(a, b *step) bool

func fewerHops(a, b *step) bool {
	return a.hops < b.hops || a.hops == b.hops && a.serial < b.serial
}

func fewerLaterals(a, b *step) bool {
	return a.laterals < b.laterals || a.laterals == b.laterals && fewerHops(a, b)
}

func (t *Table) start(arrival State) *step {
	return &step{label: label{position{t.self, arrival}, inCluster}}
}

func (s *search) ancestry(noBackup bool) *ancestry {
	at := 1
	if noBackup || s.t.primary == s.t.all {
		at = 0
	}
	if s.toward[at] == nil {
		s.toward[at] = newAncestry(s.t.g, at == 0, s.to)
	}
	return s.toward[at]
}

// extend returns from with one more arc, or nil if a failure or a constraint forbids it.
func (s *search) extend(from *step, to position, rel region.Rel) *step {
	c := s.t.all.cuts.at(from.as, to.as)
	if c.isDown() || s.avoid[to.as] || s.down[undirected(from.as, to.as)] {
		return nil
	}
	next := &step{label: label{to, from.lane}, prev: from, hops: from.hops + 1, laterals: from.laterals}
	switch {
	case from.lane != inCluster:
		if c.stops(from.lane) {
			return nil
		}
	case rel.Lateral():
		next.laterals++
	default:
		next.lane = s.t.all.lanes[arc{from.as, to.as}]
	}
	return next
}

// complete returns the best path to the destination that begins with prefix,
// does not go on to a banned AS directly, and visits no AS twice; or nil.
// It is Dijkstra's algorithm on labels: the first step popped with a label is the best that has it.
func (s *search) complete(prefix *step, banned []region.Index, noBackup bool, better stepOrder) *step {
	toward, serial := s.ancestry(noBackup), 0
	open, done := minheap.Heap[*step]{prefix}, map[label]bool{}
	for len(open) > 0 {
		at := open.Pop(better)
		if at.as == s.to {
			return at
		}
		if done[at.label] {
			continue
		}
		done[at.label] = true
		toward.moves(at.position, func(to position, rel region.Rel) {
			// Beyond the prefix and X's cluster, a best path has no loop by itself.
			visited := prefix
			if s.t.member(to.as) >= 0 {
				visited = at
			}
			if visited.passes(to.as) || at == prefix && slices.Contains(banned, to.as) {
				return
			}
			if next := s.extend(at, to, rel); next != nil && !done[next.label] {
				serial++
				next.serial = serial
				open.Push(next, better)
			}
		})
	}
	return nil
}

func (p *step) passes(i region.Index) bool {
	for ; p != nil; p = p.prev {
		if p.as == i {
			return true
		}
	}
	return false
}

func (p *step) path(g *region.Graph) []region.ASN {
	path := make([]region.ASN, p.hops+1)
	for ; p != nil; p = p.prev {
		path[p.hops] = g.ASN(p.as)
	}
	return path
}
