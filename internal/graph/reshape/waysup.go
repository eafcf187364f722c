package reshape

import (
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/region"
)

// waysUp counts the ASes that keep a way up to tier 1 as links are taken out.
type waysUp struct {
	g     *region.Graph
	tier1 []region.Index
	down  digraph.Graph // the p2c and lateral arcs that are left
}

func newWaysUp(g *region.Graph) *waysUp {
	tier1, _ := Tier1(g)
	return &waysUp{g, tier1, digraph.Of(g, downward...)}
}

func (w *waysUp) ends(l componentLink) (from, to region.Index) {
	from, _ = w.g.Index(l.From)
	to, _ = w.g.Index(l.To)
	return from, to
}

// remove takes links out. It replaces the lists that it changes, so a shallow copy of down keeps them.
func (w *waysUp) remove(c *component, gone []bool) {
	drop := func(from, to region.Index) {
		w.down[from] = slices.DeleteFunc(slices.Clone(w.down[from]), func(n region.Index) bool { return n == to })
	}
	for at, l := range c.links {
		if gone[at] {
			from, to := w.ends(l)
			drop(from, to)
			drop(to, from)
		}
	}
}

// reachedWithout returns how many ASes have a way up without some more links.
func (w *waysUp) reachedWithout(c *component, gone []bool) int {
	trial := waysUp{w.g, w.tier1, slices.Clone(w.down)}
	trial.remove(c, gone)
	reached, _ := trial.down.Search(w.tier1...)
	c.work += 8 * w.g.Len()
	return len(reached)
}

// strandFewest returns, among the sets no larger than best that break all of a component's cycles,
// one that leaves the most ASes a way up. It returns the best so far once the work passes proofBudget.
func (w *waysUp) strandFewest(c *component, best []bool, known [][]int) []bool {
	all, above := w.down.Search(w.tier1...)
	most := w.reachedWithout(c, best)
	// A set with no link of the search's tree strands nobody, so links outside it are tried first.
	inTree := func(link int) int {
		if from, to := w.ends(c.links[link]); above[to] == from || above[from] == to {
			return 1
		}
		return 0
	}
	h := newHitter(len(c.links), &c.work)
	hit := func(cycles [][]int, size int) bool {
		for _, cycle := range cycles {
			slices.SortStableFunc(cycle, func(a, b int) int { return inTree(a) - inTree(b) })
		}
		return h.hit(cycles, size)
	}
	h.hitAll = func(size int) bool {
		if left := c.cycles(h.chosen); len(left) > 0 {
			return hit(left, size)
		}
		gone := c.spare(slices.Clone(h.chosen))
		if reached := w.reachedWithout(c, gone); reached > most {
			best, most = gone, reached
		}
		return most == len(all)
	}
	if most < len(all) {
		c.work = 0
		hit(known, count(best))
	}
	return best
}
