package reshape

import (
	"context"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// maxComponentLinks is the greatest number of links in one component that BreakCycles takes on.
const maxComponentLinks = 20_000

// proofBudget bounds the steps of the search for a smallest set, in each
// component. It counts work and not time, so that results repeat.
const proofBudget = 100_000_000

// Broken lists the links that became plain peerings, with the labels they had.
type Broken struct {
	Links []region.Arc
	// Fewest is true if no smaller set of links would do. Even if not, each of
	// these links would close a cycle if it were put back.
	Fewest bool
}

// BreakCycles turns as few provider and lateral links as it can into plain
// peerings, so that the graph has a hierarchy. Of equally small sets it takes one
// that leaves the most ASes a way up to tier 1.
func BreakCycles(ctx context.Context, g *region.Graph) (*region.Graph, Broken, error) {
	broken := Broken{Fewest: true}
	ways := newWaysUp(g)
	names := ways.down.Components()
	for _, cycle := range g.Cycles() {
		c := newComponent(g, names, cycle[0].From)
		if len(c.links) > maxComponentLinks {
			return nil, Broken{}, fmt.Errorf("the cycles around %v run over %d links, more than the limit of %d; "+
				"check the direction of the provider links",
				cycle[0].From, len(c.links), maxComponentLinks)
		}
		gone, known, err := c.breakGreedily(ctx)
		if err != nil {
			return nil, Broken{}, err
		}
		gone, fewest := c.improve(gone, known)
		gone = ways.strandFewest(c, gone, known)
		ways.remove(c, gone)
		broken.Fewest = broken.Fewest && fewest
		for at, l := range c.links {
			if gone[at] {
				broken.Links = append(broken.Links, l.Arc)
			}
		}
	}
	sortArcs(broken.Links)
	g, err := relabel(g, broken.Links, region.P2P)
	return g, broken, err
}

// breakGreedily takes out the link on the most short cycles until none is left,
// then puts back what it can. It also returns the first cycles that it met.
func (c *component) breakGreedily(ctx context.Context) (gone []bool, known [][]int, err error) {
	gone = make([]bool, len(c.links))
	room := 4 * maxCycleItems * len(c.links)
	for cycles := c.cycles(gone); len(cycles) > 0; cycles = c.cycles(gone) {
		for _, cycle := range cycles {
			room -= len(cycle)
			if room >= 0 {
				known = append(known, cycle)
			}
		}
		for len(cycles) > 0 {
			if err := ctx.Err(); err != nil {
				return nil, nil, err
			}
			uses := make([]int, len(c.links))
			for _, cycle := range cycles {
				for _, link := range cycle {
					uses[link]++
				}
			}
			busiest := slices.Index(uses, slices.Max(uses))
			gone[busiest] = true
			cycles = slices.DeleteFunc(cycles, func(cycle []int) bool { return slices.Contains(cycle, busiest) })
		}
	}
	return c.spare(gone), known, nil
}

// spare puts back each link that closes no cycle, the most plausible first.
func (c *component) spare(gone []bool) []bool {
	for link := len(gone) - 1; link >= 0; link-- {
		gone[link] = gone[link] && c.closes(link, gone)
	}
	return gone
}

func count(gone []bool) (n int) {
	for _, isGone := range gone {
		if isGone {
			n++
		}
	}
	return n
}

// improve looks for a set smaller than best. A smallest set that meets the
// known cycles is a lower bound; if it leaves a cycle, that becomes known too.
func (c *component) improve(best []bool, known [][]int) (gone []bool, fewest bool) {
	c.work = 0
	for size := 1; size < count(best); {
		h := newHitter(len(c.links), &c.work)
		switch found := h.hit(known, size); {
		case c.work > proofBudget:
			return best, false
		case !found:
			size++
		default:
			left := c.cycles(h.chosen)
			if len(left) == 0 {
				return h.chosen, true
			}
			known = append(known, left...)
		}
	}
	return best, true
}
