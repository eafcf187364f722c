package pathset

import (
	"iter"
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/minheap"
	"github.com/dtia-routing/dtia/region"
)

// Paths yields every valid path from X to a destination, shortest first, each
// with both ends. There can be exponentially many; the work is done as the
// caller asks, at a few small searches a path.
func (t *Table) Paths(to region.ASN, q Query) iter.Seq[[]region.ASN] {
	// Lawler's method: the paths not yet yielded fall into families, each with
	// a prefix and some banned next hops, and each is queued by its shortest.
	type family struct {
		prefix, shortest *step
		banned           []region.Index
	}
	return func(yield func([]region.ASN) bool) {
		d, ok := t.g.Index(to)
		if !ok || d == t.self {
			return
		}
		s := search{t: t, to: d}
		var families minheap.Heap[family]
		shorter := func(a, b family) bool { return fewerHops(a.shortest, b.shortest) }
		add := func(prefix *step, banned []region.Index) {
			if shortest := s.complete(prefix, banned, q.NoBackup, fewerHops); shortest != nil {
				families.Push(family{prefix, shortest, banned}, shorter)
			}
		}
		add(t.start(q.Arrival), nil)
		for len(families) > 0 {
			f := families.Pop(shorter)
			if !yield(f.shortest.path(t.g)) {
				return
			}
			at := f.shortest
			for ; at.prev != f.prefix; at = at.prev {
				add(at.prev, []region.Index{at.as})
			}
			add(f.prefix, append(slices.Clip(f.banned), at.as))
		}
	}
}

// Arcs yields P(X): each arc that the tables let a path from X take, once for
// each D that the path can have after it. It leaves out arcs into X and the
// links in the view's Down; reports do not count. As in the paper, arcs are
// judged hop by hop, so one that leads back to an AS already passed is included.
func (t *Table) Arcs() iter.Seq2[region.Arc, D] {
	return func(yield func(region.Arc, D) bool) {
		states := t.statesReached()
		for i := range region.Index(t.g.Len()) {
			if states[i] == 0 {
				continue
			}
			for n, rel := range t.g.Neighbors(i) {
				var yielded [2]bool
				for state := range unreached {
					next, ok := state.Next(rel)
					if !ok || states[i]&(1<<state) == 0 || yielded[next.D()] || !t.usable(i, n) {
						continue
					}
					yielded[next.D()] = true
					if !yield(region.Arc{From: t.g.ASN(i), To: t.g.ASN(n), Rel: rel}, next.D()) {
						return
					}
				}
			}
		}
	}
}

func (t *Table) usable(tail, head region.Index) bool {
	return head != t.self && !t.all.cuts.at(tail, head).isDown()
}

// statesReached returns for each AS a bit for each state in which paths arrive.
// A first lateral arc is tried with either D, so X starts in Up and in Down.
func (t *Table) statesReached() []uint8 {
	states := make([]uint8, t.g.Len())
	states[t.self] = 1<<Up | 1<<Down
	work := []position{{t.self, Up}, {t.self, Down}}
	for at := 0; at < len(work); at++ {
		p := work[at]
		for _, rel := range allRels {
			next, ok := p.state.Next(rel)
			if !ok {
				continue
			}
			for _, n := range t.g.Heads(p.as, rel) {
				if states[n]&(1<<next) == 0 && t.usable(p.as, n) {
					states[n] |= 1 << next
					work = append(work, position{n, next})
				}
			}
		}
	}
	return states
}
