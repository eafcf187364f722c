package pathset

import (
	"sync"

	"github.com/dtia-routing/dtia/region"
)

// reach tells in which state X reaches an AS. A row is valid only once the AS's
// entry in known is set. It computes only the rows above the ASes that it is asked
// about, so it needs no Table, and a question about a failure costs the same in a
// graph of any size.
type reach struct {
	*propagation
	*workspace
	stub mask
}

// workspace is the memory of a reach, kept for the next one.
type workspace struct {
	known   []State // by Index: the freest state plus one, or 0 if not computed
	touched []region.Index
	above   ascent
	spare   [16]rows // by the length of a mask, from 1
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// newReach's caller must call release.
func newReach(o origin, q Query, lanes laneMap, c *cuts) reach {
	w := workspaces.Get().(*workspace)
	r := reach{newPropagation(o, q, lanes, lanes.words(), c, &w.above), w, make(mask, lanes.words())}
	if len(r.known) < o.g.Len() {
		r.known = make([]State, o.g.Len())
	}
	transit, words := len(o.h.Order()), lanes.words()
	r.rows = w.rowsFor(transit, words)
	r.demand = func(rank int) { r.state(o.h.Order()[rank]) }
	return r
}

// rowsFor returns rows that hold stale masks. Those for a few lanes are kept,
// as reports of such sizes take turns all the time.
func (w *workspace) rowsFor(count, words int) rows {
	spare := &w.spare[min(words, len(w.spare))-1]
	if spare.words != words || len(spare.pages)*rowsPerPage < count {
		*spare = newRows(count, words)
	}
	return *spare
}

func (r reach) release() {
	for _, i := range r.touched {
		r.known[i] = 0
	}
	r.touched = r.touched[:0]
	workspaces.Put(r.workspace)
}

// state returns the freest state in which X reaches i, or unreached.
func (r reach) state(i region.Index) State {
	if r.known[i] != 0 {
		return r.known[i] - 1
	}
	if rank := r.h.Rank(i); rank >= 0 {
		cluster := r.h.Cluster(rank)
		r.descendInto(cluster)
		for _, m := range cluster {
			r.finish(m, r.rowOf(m))
		}
	} else {
		clear(r.stub)
		r.fromProviders(i, r.stub)
		r.finish(i, r.stub)
	}
	return r.known[i] - 1
}

// finish completes m, the lanes that reach i in state Down, and notes i's state.
func (r reach) finish(i region.Index, m mask) {
	r.touched = append(r.touched, i)
	if i == r.self {
		r.known[i] = r.Arrival + 1
		return
	}
	descended := !m.empty()
	r.fromAbove(i, m)
	state := unreached
	switch at := r.ascent.position(i); {
	case r.inside(i):
		state, _ = r.Arrival.Next(region.P2PAtt)
	case at >= 0 && !r.ascent.at(at).up.empty():
		state = Up
	case at >= 0 && !r.ascent.at(at).ascending.empty():
		state = Across
	case descended:
		state = Down
	case !m.empty():
		state = Peered
	}
	r.known[i] = state + 1
}
