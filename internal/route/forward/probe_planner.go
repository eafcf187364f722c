package forward

import (
	"errors"
	"slices"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// planner finds a valid path that passes given ASes in order. Every valid path
// lies within the ASes above its two ends, and those are few.
type planner struct {
	maps       []*region.Graph // the source's graph, then the destination's if that is another
	from, to   region.ASN
	via, avoid []region.ASN
	down       [2][]region.Link // by side
}

// place is all that decides how a planned path may go on.
type place struct {
	side   int
	as     region.ASN
	state  pathset.State
	passed int // of via
}

// planBudget bounds the search for a path that visits no AS twice.
const planBudget = 100_000

var (
	errNoPlan  = errors.New("no valid path leads")
	errTooHard = errors.New("the search gave up on finding a valid path")
)

// find returns the ASes after the source, without backup arcs if it can.
func (pl planner) find() (plan []region.ASN, err error) {
	for _, backup := range []bool{false, true} {
		if plan, err = pl.search(pl.explore(backup)); err == nil {
			break
		}
	}
	return plan, err
}

func (pl planner) start() place { return place{0, pl.from, pathset.Up, 0} }

func (pl planner) arrived(p place) bool { return p.as == pl.to && p.passed == len(pl.via) }

// explore returns the moves from each place that paths can get to.
func (pl planner) explore(backup bool) map[place][]place {
	far := pl.maps[len(pl.maps)-1]
	to, _ := far.Index(pl.to)
	overDestination := map[region.ASN]bool{}
	for i := range above(far, to) {
		overDestination[far.ASN(i)] = true
	}
	moves := map[place][]place{}
	for work := []place{pl.start()}; len(work) > 0; work = work[1:] {
		p := work[0]
		if _, done := moves[p]; done || p.as == pl.to {
			continue
		}
		g, onward := pl.maps[p.side], []place{}
		i, _ := g.Index(p.as)
		for n, rel := range g.Neighbors(i) {
			next := place{side: p.side, as: g.ASN(n), passed: p.passed}
			var ok bool
			next.state, ok = p.state.Next(rel)
			if !ok || next.state.D() == pathset.Descending && !overDestination[next.as] ||
				rel == region.P2PBkup && !backup ||
				slices.Contains(pl.avoid, next.as) || slices.Contains(pl.down[p.side], region.NewLink(p.as, next.as)) {
				continue
			}
			switch at := slices.Index(pl.via, next.as); {
			case at == p.passed:
				next.passed++
			case at >= 0:
				continue
			}
			onward = append(onward, next)
		}
		if p.side+1 < len(pl.maps) && far.Has(p.as) && p.state.D() == pathset.Ascending &&
			!slices.Contains(pl.down[0], region.NewLink(p.as, p.as)) {
			onward = append(onward, place{1, p.as, p.state, p.passed})
		}
		moves[p], work = onward, append(work, onward...)
	}
	return moves
}

// distances returns the fewest moves from each place to the destination.
func (pl planner) distances(moves map[place][]place) map[place]int {
	before, distance := map[place][]place{}, map[place]int{}
	var work []place
	for from, onward := range moves {
		for _, to := range onward {
			before[to] = append(before[to], from)
			if pl.arrived(to) {
				distance[to], work = 0, append(work, to)
			}
		}
	}
	for ; len(work) > 0; work = work[1:] {
		for _, from := range before[work[0]] {
			if _, seen := distance[from]; !seen {
				distance[from], work = distance[work[0]]+1, append(work, from)
			}
		}
	}
	return distance
}

// search goes depth first, nearest move first, and backs out of any that would visit a node twice.
func (pl planner) search(moves map[place][]place) ([]region.ASN, error) {
	distance, budget := pl.distances(moves), planBudget
	var extend func(path []place) []place
	extend = func(path []place) []place {
		here := path[len(path)-1]
		if pl.arrived(here) {
			return path
		}
		onward := slices.DeleteFunc(slices.Clone(moves[here]), func(next place) bool {
			_, leads := distance[next]
			return !leads || slices.ContainsFunc(path, func(p place) bool {
				return p.as == next.as && p.side == next.side
			})
		})
		slices.SortStableFunc(onward, func(a, b place) int { return distance[a] - distance[b] })
		for _, next := range onward {
			budget--
			if budget < 0 {
				break
			}
			if found := extend(append(path, next)); found != nil {
				return found
			}
		}
		return nil
	}
	path := extend([]place{pl.start()})
	switch {
	case path == nil && budget < 0:
		return nil, errTooHard
	case path == nil:
		return nil, errNoPlan
	}
	var plan []region.ASN
	for _, p := range path[1:] {
		plan = append(plan, p.as)
	}
	return plan, nil
}
