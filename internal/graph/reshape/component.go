package reshape

import (
	"cmp"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// tangle is a set of ASes that all reach each other by p2c and lateral arcs,
// with those links. Within it, ASes and links are numbered from 0.
type tangle struct {
	links []tangleLink // the most doubtful first
	out   [][]step     // by AS
	// The state of a search, by 2*AS, plus 1 once a provider arc has been taken.
	came  []step
	seen  []int
	round int
	work  int // the arcs that all searches have looked at
}

type tangleLink struct {
	region.Arc // p2c or lateral
	from, to   int
}

type step struct{ link, to int }

// newTangle returns the tangle that holds an AS.
func newTangle(g *region.Graph, member region.ASN) *tangle {
	root, _ := g.Index(member)
	above := search(g, []region.Index{root}, upward)
	t := new(tangle)
	number := map[region.Index]int{root: 0}
	for queue := []region.Index{root}; len(queue) > 0; queue = queue[1:] {
		i := queue[0]
		for _, r := range downward {
			for _, n := range g.Heads(i, r) {
				if above[n] == unreached {
					continue
				}
				if _, ok := number[n]; !ok {
					number[n], queue = len(number), append(queue, n)
				}
				if r == region.P2C || i < n {
					t.links = append(t.links,
						tangleLink{region.Arc{From: g.ASN(i), To: g.ASN(n), Rel: r}, number[i], number[n]})
				}
			}
		}
	}
	slices.SortStableFunc(t.links, func(a, b tangleLink) int {
		return cmp.Compare(plausibility(g, a.Arc), plausibility(g, b.Arc))
	})
	t.out, t.came, t.seen = make([][]step, len(number)), make([]step, 2*len(number)), make([]int, 2*len(number))
	for at, l := range t.links {
		t.out[l.from] = append(t.out[l.from], step{at, l.to})
		if l.Rel.Lateral() {
			t.out[l.to] = append(t.out[l.to], step{at, l.from})
		}
	}
	return t
}

// plausibility is low for a provider that is smaller than its customer.
func plausibility(g *region.Graph, a region.Arc) float64 {
	if a.Rel.Lateral() {
		return 1
	}
	from, _ := g.Index(a.From)
	to, _ := g.Index(a.To)
	return float64(g.Degree(from)) / float64(g.Degree(to))
}

// cycles returns a shortest cycle, as its links, through each provider link
// that lies on one without the links that are gone.
func (t *tangle) cycles(gone []bool) [][]int {
	var cycles [][]int
	for at, l := range t.links {
		if !gone[at] && l.Rel == region.P2C {
			if cycle, ok := t.path(2*l.to+1, 2*l.from+1, gone); ok {
				cycle = append(cycle, at)
				slices.Sort(cycle)
				cycles = append(cycles, cycle)
			}
		}
	}
	slices.SortFunc(cycles, func(a, b []int) int { return cmp.Or(cmp.Compare(len(a), len(b)), slices.Compare(a, b)) })
	return slices.CompactFunc(cycles, slices.Equal)
}

// closes reports whether putting back a link that is gone would close a cycle.
func (t *tangle) closes(link int, gone []bool) bool {
	l := t.links[link]
	if l.Rel == region.P2C {
		_, ok := t.path(2*l.to+1, 2*l.from+1, gone)
		return ok
	}
	_, forth := t.path(2*l.from, 2*l.to+1, gone)
	_, back := t.path(2*l.to, 2*l.from+1, gone)
	return forth || back
}

// path returns the links of a shortest way between two search states.
func (t *tangle) path(start, goal int, gone []bool) ([]int, bool) {
	t.round++
	t.seen[start] = t.round
	for queue := []int{start}; t.seen[goal] != t.round; queue = queue[1:] {
		if len(queue) == 0 {
			return nil, false
		}
		t.work += len(t.out[queue[0]/2])
		for _, s := range t.out[queue[0]/2] {
			next := 2*s.to + queue[0]%2
			if t.links[s.link].Rel == region.P2C {
				next |= 1
			}
			if !gone[s.link] && t.seen[next] != t.round {
				t.seen[next], t.came[next], queue = t.round, step{s.link, queue[0]}, append(queue, next)
			}
		}
	}
	var links []int
	for at := goal; at != start; at = t.came[at].to {
		links = append(links, t.came[at].link)
	}
	return links, true
}
