package reshape

import "slices"

// hitter looks for a few links that between them lie on all given cycles, by
// branch and bound. Every solution holds a link of the shortest open cycle, and a
// link is barred once all solutions with it have been tried, so none is met twice.
type hitter struct {
	chosen []bool
	barred []bool // tried already, further up the search
	work   *int
	// hitAll, if set, is called when the cycles are all hit with size links to spare, and gives the result.
	hitAll func(size int) bool
}

func newHitter(links int, work *int) *hitter {
	return &hitter{chosen: make([]bool, links), barred: make([]bool, links), work: work}
}

// hit reports whether size more links can do it, and leaves them in chosen. It
// gives up once the work passes proofBudget.
func (h *hitter) hit(cycles [][]int, size int) bool {
	// The open cycles, by the links still to choose from, fewest first.
	var open [][]int
	*h.work += len(h.chosen)
	for _, cycle := range cycles {
		*h.work += 8 * len(cycle)
		if !slices.ContainsFunc(cycle, func(link int) bool { return h.chosen[link] }) {
			open = append(open, slices.DeleteFunc(slices.Clone(cycle), func(link int) bool { return h.barred[link] }))
		}
	}
	if len(open) == 0 {
		return h.hitAll == nil || h.hitAll(size)
	}
	slices.SortStableFunc(open, func(a, b []int) int { return len(a) - len(b) })
	if *h.work > proofBudget || h.disjoint(open) > size {
		return false
	}
	for _, link := range open[0] {
		h.chosen[link] = true
		if h.hit(open, size-1) {
			return true
		}
		h.chosen[link], h.barred[link] = false, true
		if *h.work > proofBudget {
			break
		}
	}
	for _, link := range open[0] {
		h.barred[link] = false
	}
	return false
}

// disjoint counts some cycles that share no link, each of which needs its own.
func (h *hitter) disjoint(cycles [][]int) (count int) {
	used := make([]bool, len(h.chosen))
	for _, cycle := range cycles {
		if !slices.ContainsFunc(cycle, func(link int) bool { return used[link] }) {
			count++
			for _, link := range cycle {
				used[link] = true
			}
		}
	}
	return count
}
