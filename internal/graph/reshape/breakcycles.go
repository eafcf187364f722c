package reshape

import (
	"context"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// MaxTangle is the greatest number of links in one tangle that BreakCycles takes on.
const MaxTangle = 20_000

// proofBudget bounds the steps of the search for a smallest set, in each
// tangle. It counts work and not time, so that results repeat.
const proofBudget = 100_000_000

// Broken lists the links that became plain peerings, with the labels they had.
type Broken struct {
	Links []region.Arc
	// Fewest is true if no smaller set of links would do. Even if not, each of
	// these links would close a cycle if it were put back.
	Fewest bool
}

// BreakCycles turns as few provider and lateral links as it can into plain
// peerings, so that the graph has a hierarchy.
func BreakCycles(ctx context.Context, g *region.Graph) (*region.Graph, Broken, error) {
	broken := Broken{Fewest: true}
	for _, cycle := range g.Cycles() {
		t := newTangle(g, cycle[0].From)
		if len(t.links) > MaxTangle {
			return nil, Broken{}, fmt.Errorf("the cycles around %v run over %d links, more than the limit of %d; "+
				"check the direction of the provider links",
				cycle[0].From, len(t.links), MaxTangle)
		}
		gone, known, err := t.breakGreedily(ctx)
		if err != nil {
			return nil, Broken{}, err
		}
		gone, fewest := t.improve(gone, known)
		broken.Fewest = broken.Fewest && fewest
		for at, l := range t.links {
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
// then puts back what it can. It also returns the cycles that it met.
func (t *tangle) breakGreedily(ctx context.Context) (gone []bool, known [][]int, err error) {
	gone = make([]bool, len(t.links))
	for cycles := t.cycles(gone); len(cycles) > 0; cycles = t.cycles(gone) {
		known = append(known, cycles...)
		for len(cycles) > 0 {
			if err := ctx.Err(); err != nil {
				return nil, nil, err
			}
			uses := make([]int, len(t.links))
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
	for link := len(gone) - 1; link >= 0; link-- {
		gone[link] = gone[link] && t.closes(link, gone)
	}
	return gone, known, nil
}

// improve looks for a set smaller than best. A smallest set that meets the
// known cycles is a lower bound; if it leaves a cycle, that becomes known too.
func (t *tangle) improve(best []bool, known [][]int) (gone []bool, fewest bool) {
	toBeat := 0
	for _, isGone := range best {
		if isGone {
			toBeat++
		}
	}
	t.work = 0
	for size := 1; size < toBeat; {
		h := newHitter(len(t.links), &t.work)
		switch found := h.hit(known, size); {
		case t.work > proofBudget:
			return best, false
		case !found:
			size++
		default:
			left := t.cycles(h.chosen)
			if len(left) == 0 {
				return h.chosen, true
			}
			known = append(known, left...)
		}
	}
	return best, true
}
