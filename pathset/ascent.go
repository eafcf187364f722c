package pathset

import (
	"math/bits"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// ascent holds the ASes above a cluster that paths reach with D=1, and their
// lanes. An AS is waiting whenever it has lanes that its providers and lateral
// neighbours have not got. There can be thousands, and every report works them out
// afresh, so it lives in flat arrays that the next ascent can use again.
type ascent struct {
	h     *region.Hierarchy
	words int
	ranks []int32 // of the ASes reached, in the order found
	place []int32 // by rank: the position in ranks plus one, or 0
	masks mask    // two for each entry of ranks

	// waiting has a bit for each rank whose lanes have yet to be carried on,
	// none in a word past lastWaiting.
	waiting     mask
	lastWaiting int
}

// ascentEntry holds the lanes that reach one AS of an ascent. It is valid until the ascent grows.
type ascentEntry struct {
	as        region.Index
	up        mask // in state Up
	ascending mask // in state Up or Across
}

func (a *ascent) reset(h *region.Hierarchy, words int) {
	for _, rank := range a.ranks {
		a.place[rank] = 0
	}
	a.h, a.words, a.ranks, a.masks = h, words, a.ranks[:0], a.masks[:0]
}

func (a *ascent) len() int { return len(a.ranks) }

func (a *ascent) at(position int) ascentEntry {
	both := a.masks[2*a.words*position:][:2*a.words]
	return ascentEntry{a.h.Order()[a.ranks[position]], both[:a.words], both[a.words:]}
}

// position returns where i stands in the ascent, or -1.
func (a *ascent) position(i region.Index) int {
	if len(a.ranks) == 0 {
		return -1
	}
	if rank := a.h.Rank(i); rank >= 0 {
		return int(a.place[rank]) - 1
	}
	return -1
}

func (a *ascent) has(i region.Index) bool { return a.position(i) >= 0 }

// among calls visit for each of some sorted ASes that is in the ascent.
func (a *ascent) among(sorted []region.Index, visit func(region.Index)) {
	if len(sorted) < scanFactor*a.len() {
		for _, i := range sorted {
			if a.has(i) {
				visit(i)
			}
		}
		return
	}
	for _, rank := range a.ranks {
		if i := a.h.Order()[rank]; holds(sorted, i) {
			visit(i)
		}
	}
}

// add carries the lanes of from that get past c to a transit AS, arriving in state Up or Across.
func (a *ascent) add(i region.Index, from mask, c *cut, state State) {
	if transit := len(a.h.Order()); len(a.place) < transit {
		a.place, a.waiting = make([]int32, transit), make(mask, transit/64+1)
	}
	rank := a.h.Rank(i)
	if a.place[rank] == 0 {
		a.ranks = append(a.ranks, int32(rank))
		a.place[rank] = int32(len(a.ranks))
		end := len(a.masks)
		a.masks = slices.Grow(a.masks, 2*a.words)[:end+2*a.words]
		clear(a.masks[end:])
	}
	both := a.masks[2*a.words*int(a.place[rank]-1):]
	if state == Up {
		both[:a.words].add(from, c)
	}
	if both[a.words:][:a.words].add(from, c) {
		a.waiting.set(rank)
		a.lastWaiting = max(a.lastWaiting, rank/64)
	}
}

// next takes the waiting AS that is lowest in the hierarchy. All its lanes have
// arrived by then, so outside clusters no AS waits twice.
func (a *ascent) next() (ascentEntry, bool) {
	for ; a.lastWaiting >= 0 && len(a.ranks) > 0; a.lastWaiting-- {
		if w := &a.waiting[a.lastWaiting]; *w != 0 {
			bit := bits.Len64(*w) - 1
			*w &^= 1 << bit
			return a.at(int(a.place[a.lastWaiting*64+bit] - 1)), true
		}
	}
	return ascentEntry{}, false
}
