package pathset

import (
	"math/bits"

	"github.com/dtia-routing/dtia/region"
)

// Reachable returns the number of other ASes that X reaches.
func (t *Table) Reachable(q Query) int {
	count, r := 0, newReachTest(t, q)
	for d := range region.Index(t.g.Len()) {
		if r.reaches(d) {
			count++
		}
	}
	return count
}

// Entries returns the size of FH(X): the first hops of all destinations, added up.
func (t *Table) Entries(q Query) int {
	if len(t.cluster) == 1 {
		return countLanes(newReachTest(t, q))
	}
	count, scratch := 0, t.newMask()
	for d := range region.Index(t.g.Len()) {
		t.firstHops(d, q, scratch, func(exitArc) bool { count++; return true })
	}
	return count
}

// countLanes is Entries outside a cluster, where each lane is one first hop.
func countLanes(r *reachTest) (total int) {
	c := laneCounter{r, make([]int32, len(r.h.Order())), make([]region.Index, len(r.table.exits))}
	for rank := range c.byRank {
		count := c.inMask(r.rows.at(rank))
		for _, lane := range r.rows.tail(rank) {
			count += c.isAllowed(lane)
		}
		c.byRank[rank] = int32(count)
		total += count
	}
	for d := range region.Index(r.g.Len()) {
		if r.h.Rank(d) < 0 && d != r.self {
			total += c.ofStub(d)
		}
	}
	// Those are the exits with no lane of their own.
	for n, rel := range r.g.Neighbors(r.self) {
		if _, ok := r.query.Arrival.Next(rel); ok && r.h.Rank(n) < 0 && !r.cuts.at(r.self, n).isDown() {
			total++
		}
	}
	return total
}

// laneCounter counts the allowed lanes that reach an AS.
type laneCounter struct {
	*reachTest
	byRank []int32
	// counted holds, for each lane of a tail, the last stub that it was counted for, plus one.
	counted []region.Index
}

func (c *laneCounter) inMask(m mask) (count int) {
	allowed := c.allowed[:len(m)]
	for i, w := range m {
		count += bits.OnesCount64(w & allowed[i])
	}
	return count
}

func (c *laneCounter) isAllowed(lane int32) int { return int(c.allowed[lane>>6] >> (lane & 63) & 1) }

func (c *laneCounter) ofStub(d region.Index) (count int) {
	providers, peers := c.g.Heads(d, region.C2P), c.g.Heads(d, region.P2P)
	if len(providers) == 1 && len(peers) == 0 && c.cuts.at(d, providers[0]) == nil {
		return int(c.byRank[c.h.Rank(providers[0])])
	}
	m := c.scratch
	clear(m)
	for _, p := range providers {
		rank, cut := c.h.Rank(p), c.cuts.at(d, p)
		if row := c.rows.at(rank); cut != nil {
			m.add(row, cut)
		} else {
			for i, w := range row[:len(m)] {
				m[i] |= w
			}
		}
		for _, lane := range cut.passing(c.rows.tail(rank)) {
			if c.counted[lane] != d+1 {
				c.counted[lane] = d + 1
				count += c.isAllowed(lane)
			}
		}
	}
	if len(peers) > 0 && !m.holds(c.upLanes) {
		c.fromAbove(d, m)
	}
	return count + c.inMask(m)
}
