package study

import "github.com/dtia-routing/dtia/region"

// criticalSearch finds, from one source, the ASes and links that lie on every
// valid path to each destination. Those are the single failures that disconnect
// the pair, so one search answers for all failures at once.
//
// It is the computation of dominators, over the four states of a path: the set
// of an (AS, state) is the intersection, over the ways into it, of the set
// before and the link. Sets are lists that share their tails, and are mostly short.
type criticalSearch struct {
	g *region.Graph
	h *region.Hierarchy

	cells []cell
	// By Index, the sets for arriving from a customer, while ascending, while descending, and in any way.
	// They leave out the AS itself.
	up, ascending, down, reached []set
	// left holds the set with which each AS was last left. Its first cell is the AS.
	left []set
}

// set is the place of its first cell.
type set int32

const (
	unreached set = iota
	empty
	// onlySource is a search's first set. Every later set holds the source, so it cannot be narrowed.
	onlySource
)

type cell struct {
	fault fault
	rest  set
	size  int32
	// pairs is twice the number of pairs whose set has this cell.
	pairs int
}

// pairCounts holds twice the number of pairs that each failure disconnects. A link counts under both its directions.
type pairCounts struct {
	ases  []int
	links map[fault]int
}

func newPairCounts(g *region.Graph) *pairCounts {
	return &pairCounts{make([]int, g.Len()), map[fault]int{}}
}

func (p *pairCounts) add(f fault, n int) {
	if f.b == nobody {
		p.ases[f.a] += n
	} else {
		p.links[f] += n
	}
}

func (p *pairCounts) addAll(other *pairCounts) {
	for i, n := range other.ases {
		p.ases[i] += n
	}
	for f, n := range other.links {
		p.links[f] += n
	}
}

// of returns the number of pairs that a failure disconnects.
func (p *pairCounts) of(f fault) int {
	if f.b == nobody {
		return p.ases[f.a] / 2
	}
	return (p.links[f] + p.links[fault{f.b, f.a}]) / 2
}

func newCriticalSearch(g *region.Graph, h *region.Hierarchy) *criticalSearch {
	sets := func() []set { return make([]set, g.Len()) }
	return &criticalSearch{g: g, h: h, up: sets(), ascending: sets(), down: sets(), reached: sets(), left: sets()}
}

// count adds the pairs of one member. A pair of two members is seen from both ends, and so weighs half as much.
func (c *criticalSearch) count(source region.Index, isMember []bool, counts *pairCounts) {
	c.search(source)
	for to, s := range c.reached {
		if s == unreached || region.Index(to) == source {
			continue
		}
		weight := 2
		if isMember[to] {
			weight = 1
		}
		c.cells[s].pairs += weight
		counts.ases[to] += weight
	}
	// A cell is made after its rest.
	for s := set(len(c.cells) - 1); s > empty; s-- {
		if first := c.cells[s]; first.pairs > 0 {
			c.cells[first.rest].pairs += first.pairs
			counts.add(first.fault, first.pairs)
		}
	}
}

// search fills in reached.
//
// A walk that comes back to an AS of the ascent may name a fault twice in down.
// That never shows in reached, which then began as the AS's set for ascending.
func (c *criticalSearch) search(source region.Index) {
	for _, sets := range [][]set{c.up, c.ascending, c.down, c.reached, c.left} {
		clear(sets)
	}
	c.cells = append(c.cells[:0], cell{}, cell{})
	c.up[source], c.ascending[source] = empty, empty
	work := []region.Index{source}
	for done := 0; done < len(work); done++ { //nolint:intrange // The list grows meanwhile.
		i := work[done]
		c.leave(i, c.ascending[i], region.C2P, c.up, nil)
		for _, rel := range upwardRels {
			c.leave(i, c.ascending[i], rel, c.ascending, &work)
		}
	}
	copy(c.reached, c.ascending)
	for _, i := range work {
		c.leave(i, c.up[i], region.P2P, c.reached, nil)
		c.up[i] = unreached
	}
	for rank, order := 0, c.h.Order(); rank < len(order); {
		cluster := c.h.Cluster(rank)
		rank += len(cluster)
		work = append(work[:0], cluster...)
		for done := 0; done < len(work); done++ { //nolint:intrange // The list grows meanwhile.
			for _, rel := range lateralRels {
				c.leave(work[done], c.down[work[done]], rel, c.down, &work)
			}
		}
		for _, i := range cluster {
			c.leave(i, c.common(c.reached[i], c.down[i], fault{nobody, nobody}), region.P2C, c.down, nil)
		}
	}
	for i, s := range c.down {
		c.reached[i] = c.common(c.reached[i], s, fault{nobody, nobody})
	}
}

// leave goes on from an AS with the given set over its arcs of one label. It
// narrows the sets at their heads, and appends those that change to work, unless that is nil.
func (c *criticalSearch) leave(i region.Index, s set, rel region.Rel, sets []set, work *[]region.Index) {
	heads := c.g.Heads(i, rel)
	if s == unreached || len(heads) == 0 {
		return
	}
	if c.cells[c.left[i]].rest != s {
		c.left[i] = c.with(s, fault{i, nobody})
	}
	s = c.left[i]
	for _, j := range heads {
		old := sets[j]
		switch {
		case old == unreached:
			sets[j] = c.with(s, fault{i, j})
		case old > onlySource:
			sets[j] = c.common(old, s, fault{i, j})
		}
		if work != nil && sets[j] != old {
			*work = append(*work, j)
		}
	}
}

func (c *criticalSearch) with(s set, f fault) set {
	c.cells = append(c.cells, cell{fault: f, rest: s, size: c.cells[s].size + 1})
	return set(len(c.cells) - 1)
}

// common returns the faults of a that are in b or are extra. If those are all, it returns a itself.
func (c *criticalSearch) common(a, b set, extra fault) set {
	if a == unreached || b == unreached {
		return max(a, b)
	}
	if a <= onlySource && a <= b {
		return a
	}
	shared := a
	for other := b; shared != other; {
		if shared > other {
			shared = c.cells[shared].rest
		} else {
			other = c.cells[other].rest
		}
	}
	kept := shared
	for s := a; s != shared; s = c.cells[s].rest {
		f, other := c.cells[s].fault, b
		for other != shared && c.cells[other].fault != f {
			other = c.cells[other].rest
		}
		if other != shared || f == extra {
			kept = c.with(kept, f)
		}
	}
	if c.cells[kept].size == c.cells[a].size {
		return a
	}
	return kept
}
