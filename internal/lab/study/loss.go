package study

import (
	"math/bits"

	"github.com/dtia-routing/dtia/internal/lab/sim"
	"github.com/dtia-routing/dtia/region"
)

// lossCounter finds the pairs of ASes that one failure disconnects, from the graph alone.
//
// A valid path is also valid reversed, so one end of each broken path ascends to
// the failure, through ASes that have lost the same destination or are in a
// cluster. It is enough to search from those, 64 sources at a time.
type lossCounter struct {
	g *region.Graph
	h *region.Hierarchy

	// onLoss, if set, is given each batch of sources, and by Index the masks of those that have lost each AS.
	onLoss func(batch []region.Index, gone []uint64)
	// lost holds, by Index, how many destinations each AS has lost.
	lost []int32
	// isSource marks the ASes searched from, and lostBy counts how many of them have lost each AS.
	isSource []bool
	lostBy   []int32
	// Masks of sources, by Index: those that arrive from a customer, ascending, and in any way.
	up, ascending []uint64
	before, after []uint64
	down          []uint64 // those that may still descend over lateral links
}

func newLossCounter(g *region.Graph, h *region.Hierarchy) *lossCounter {
	masks := func() []uint64 { return make([]uint64, g.Len()) }
	return &lossCounter{
		g: g, h: h, lost: make([]int32, g.Len()),
		isSource: make([]bool, g.Len()), lostBy: make([]int32, g.Len()),
		up: masks(), ascending: masks(), before: masks(), after: masks(), down: masks(),
	}
}

// fault is a failed link, or with b = nobody a failed AS.
type fault struct{ a, b region.Index }

const nobody region.Index = -1

// faultOf returns a failure of g by Index.
func faultOf(g *region.Graph, f sim.Failure) fault {
	at := fault{b: nobody}
	at.a, _ = g.Index(f.A)
	if f.B != 0 {
		at.b, _ = g.Index(f.B)
	}
	return at
}

func (f fault) blocks(i, j region.Index) bool {
	return i == f.a && (j == f.b || f.b == nobody) || j == f.a && (i == f.b || f.b == nobody)
}

var (
	lateralRels = []region.Rel{region.P2PBkup, region.P2PAtt}
	belowRels   = []region.Rel{region.P2C, region.P2PBkup, region.P2PAtt}
	upwardRels  = []region.Rel{region.C2P, region.P2PBkup, region.P2PAtt}
)

// count fills in lost, and returns the number of pairs, each counted once.
func (c *lossCounter) count(f fault) int {
	clear(c.lost)
	clear(c.lostBy)
	clear(c.isSource)
	sources := []region.Index{c.lowerEnd(f)}
	c.isSource[sources[0]] = true
	// All lose a crashed AS. It is a source itself, so that loss is no reason to search further.
	anyway := int32(0)
	if f.b == nobody {
		anyway = 1
	}
	for len(sources) > 0 {
		batch := sources[:min(64, len(sources))]
		sources = sources[len(batch):]
		c.compare(batch, f)
		for _, i := range batch {
			if rank := c.h.Rank(i); rank < 0 || c.lost[i] <= anyway && len(c.h.Cluster(rank)) == 1 {
				continue
			}
			for _, rel := range belowRels {
				for _, j := range c.g.Heads(i, rel) {
					if !c.isSource[j] {
						c.isSource[j] = true
						sources = append(sources, j)
					}
				}
			}
		}
	}
	total := 0
	for i, source := range c.isSource {
		if !source {
			c.lost[i] = c.lostBy[i]
		}
		total += int(c.lost[i])
	}
	return total / 2
}

// lowerEnd returns the customer's end of a failure, or else the one with fewer customers.
func (c *lossCounter) lowerEnd(f fault) region.Index {
	if f.b == nobody {
		return f.a
	}
	rel, _ := c.g.Between(f.a, f.b)
	if rel == region.P2C || rel == region.P2P && len(c.g.Heads(f.b, region.P2C)) < len(c.g.Heads(f.a, region.P2C)) {
		return f.b
	}
	return f.a
}

// compare adds to lost and lostBy what a batch of sources has lost.
func (c *lossCounter) compare(batch []region.Index, f fault) {
	c.spread(batch, fault{nobody, nobody}, c.before)
	c.spread(batch, f, c.after)
	for to, before := range c.before {
		gone := before &^ c.after[to]
		c.before[to] = gone
		c.lostBy[to] += int32(bits.OnesCount64(gone))
		for ; gone != 0; gone &= gone - 1 {
			c.lost[batch[bits.TrailingZeros64(gone)]]++
		}
	}
	if c.onLoss != nil {
		c.onLoss(batch, c.before)
	}
}

// spread sets, in reached, bit k of each AS that sources[k] reaches.
func (c *lossCounter) spread(sources []region.Index, f fault, reached []uint64) {
	for _, masks := range [][]uint64{c.up, c.ascending, c.down, reached} {
		clear(masks)
	}
	var work []region.Index
	ascend := func(i region.Index, m uint64) {
		if m&^c.ascending[i] != 0 {
			c.ascending[i] |= m
			work = append(work, i)
		}
	}
	for k, i := range sources {
		c.up[i] = 1 << k
		ascend(i, 1<<k)
	}
	for done := 0; done != len(work); done++ {
		i := work[done]
		c.each(i, region.C2P, f, func(j region.Index) {
			c.up[j] |= c.ascending[i]
			ascend(j, c.ascending[i])
		})
		for _, rel := range lateralRels {
			c.each(i, rel, f, func(j region.Index) { ascend(j, c.ascending[i]) })
		}
	}
	for _, i := range work {
		reached[i] |= c.ascending[i]
		if m := c.up[i]; m != 0 {
			c.up[i] = 0
			c.each(i, region.P2P, f, func(j region.Index) { reached[j] |= m })
		}
	}
	order := c.h.Order()
	for rank := 0; rank < len(order); {
		cluster := c.h.Cluster(rank)
		rank += len(cluster)
		c.descendAcross(cluster, f)
		for _, i := range cluster {
			m, near := reached[i]|c.down[i], i == f.a || i == f.b || f.b == nobody
			for _, j := range c.g.Heads(i, region.P2C) {
				if !near || !f.blocks(i, j) {
					c.down[j] |= m
				}
			}
		}
	}
	for i, m := range c.down {
		reached[i] |= m
	}
}

func (c *lossCounter) descendAcross(cluster []region.Index, f fault) {
	for again := len(cluster) > 1; again; {
		again = false
		for _, i := range cluster {
			for _, rel := range lateralRels {
				c.each(i, rel, f, func(j region.Index) {
					again = again || c.down[i]&^c.down[j] != 0
					c.down[j] |= c.down[i]
				})
			}
		}
	}
}

func (c *lossCounter) each(i region.Index, rel region.Rel, f fault, visit func(region.Index)) {
	for _, j := range c.g.Heads(i, rel) {
		if !f.blocks(i, j) {
			visit(j)
		}
	}
}
