package safety

import (
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/region"
)

// StepCycle returns the narrowest ring of provider arcs and lateral links, and
// its width: the most lateral links in a row. The k-step policy is safe for
// every k below the width, and if there is no ring for every k.
func StepCycle(g *region.Graph) (witness []region.Arc, width int) {
	if ring := ProviderCycle(g); ring != nil {
		return ring, 0
	}
	component := digraph.Of(g, region.P2C, region.P2PBkup, region.P2PAtt).Components()
	laterals := digraph.Of(g, region.P2PBkup, region.P2PAtt)
	var arcs []descent
	for i := range region.Index(g.Len()) {
		for _, n := range g.Heads(i, region.P2C) {
			if component[n] == component[i] {
				arcs = append(arcs, descent{i, n})
			}
		}
	}
	// An arc can lie on a ring only if it starts within the limit of where another
	// ends. When all arcs left do, they hold a ring: note it and lower the limit.
	steps := make([]int, g.Len())
	for limit := g.Len(); len(arcs) > 0; {
		ends := make([]region.Index, len(arcs))
		for at, arc := range arcs {
			ends[at] = arc.to
		}
		reached, before := laterals.Search(ends...)
		for _, i := range reached {
			steps[i] = 0
			if before[i] != i {
				steps[i] = steps[before[i]] + 1
			}
		}
		arcs = slices.DeleteFunc(arcs, func(arc descent) bool {
			return before[arc.from] < 0 || steps[arc.from] > limit
		})
		if len(arcs) < len(ends) {
			continue
		}
		for _, arc := range arcs {
			before[arc.to] = arc.from
		}
		witness = ringBehind(g, before, arcs[0].from)
		width = widthOf(witness)
		limit = width - 1
	}
	return witness, width
}

type descent struct{ from, to region.Index }

// ringBehind follows predecessors from i until they repeat.
func ringBehind(g *region.Graph, before []region.Index, i region.Index) []region.Arc {
	for range before {
		i = before[i]
	}
	ring := []region.Index{i}
	for n := before[i]; n != i; n = before[n] {
		ring = append(ring, n)
	}
	slices.Reverse(ring)
	arcs := digraph.Arcs(g, ring)
	first := slices.IndexFunc(arcs, func(a region.Arc) bool { return a.Rel == region.P2C })
	return slices.Concat(arcs[first:], arcs[:first])
}

func widthOf(ring []region.Arc) (width int) {
	run := 0
	for _, arc := range ring {
		run++
		if !arc.Rel.Lateral() {
			run = 0
		}
		width = max(width, run)
	}
	return width
}

// Convertible splits the plain peerings into those that can become mutual
// transit under the k-step policy, with k at least 1, and those that would then
// close a cycle with steps. Each is judged alone: two safe ones may close a
// cycle together. Both lists ascend.
func Convertible(g *region.Graph, k int) (safe, unsafe []region.Link) {
	c := climb{g: g, k: k, step: 1, laterals: digraph.Of(g, region.P2PBkup, region.P2PAtt)}
	if k >= g.Len() {
		c.step = 0
	}
	closes := map[region.Link]bool{}
	for i := range region.Index(g.Len()) {
		if len(g.Heads(i, region.P2P)) == 0 {
			continue
		}
		c.from(i, func(above region.Index) {
			if _, peers := slices.BinarySearch(g.Heads(i, region.P2P), above); peers {
				closes[region.NewLink(g.ASN(i), g.ASN(above))] = true
			}
		})
	}
	for arc := range g.Arcs() {
		switch {
		case arc.Rel != region.P2P:
		case closes[arc.Link()]:
			unsafe = append(unsafe, arc.Link())
		default:
			safe = append(safe, arc.Link())
		}
	}
	return safe, unsafe
}

// climb searches upwards by paths with steps.
type climb struct {
	g        *region.Graph
	laterals digraph.Graph
	// step is what a lateral link adds to a width: nothing, if no path can reach k.
	k, step int
}

// from visits each AS above i to which a lateral link from i would close a
// ring no wider than k. That link joins the path's first step to its last.
func (c climb) from(i region.Index, visit func(region.Index)) {
	type place struct {
		at    region.Index
		steps int
	}
	fewest := map[region.Index]int{}
	beside := map[region.Index]bool{i: true}
	// Starts come nearest first, so a later one gains only where it arrives by fewer steps.
	for starts := []place{{i, 0}}; len(starts) > 0 && starts[0].steps < c.k; starts = starts[1:] {
		start := starts[0]
		for _, n := range c.laterals[start.at] {
			if !beside[n] {
				beside[n], starts = true, append(starts, place{n, start.steps + c.step})
			}
		}
		var queue []place
		offer := func(ases []region.Index, steps int) {
			for _, n := range ases {
				if known, seen := fewest[n]; steps <= c.k && (!seen || steps < known) {
					fewest[n], queue = steps, append(queue, place{n, steps})
				}
			}
		}
		for offer(c.g.Heads(start.at, region.C2P), 0); len(queue) > 0; queue = queue[1:] {
			p := queue[0]
			if start.steps+p.steps < c.k {
				visit(p.at)
			}
			offer(c.g.Heads(p.at, region.C2P), 0)
			offer(c.laterals[p.at], p.steps+c.step)
		}
	}
}
