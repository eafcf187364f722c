package reshape

import (
	"cmp"
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/scc"
	"github.com/dtia-routing/dtia/region"
)

// component is a strongly connected component under p2c and lateral arcs, with
// those links. Within it, ASes and links are numbered from 0.
type component struct {
	links []componentLink // the most doubtful first
	out   [][]step        // by AS
	// The state of a search, by 2*AS, plus 1 once a provider arc has been taken.
	came  []step
	seen  []int
	round int
	work  int // the arcs that all searches have looked at
}

type componentLink struct {
	region.Arc // p2c or lateral
	from, to   int
}

type step struct{ link, to int }

// newComponent returns the component that holds an AS, given the name of each AS's component.
func newComponent(g *region.Graph, names []region.Index, member region.ASN) *component {
	root, _ := g.Index(member)
	c := new(component)
	number := map[region.Index]int{root: 0}
	for queue := []region.Index{root}; len(queue) > 0; queue = queue[1:] {
		i := queue[0]
		for _, r := range downward {
			for _, n := range g.Heads(i, r) {
				if names[n] != names[root] {
					continue
				}
				if _, ok := number[n]; !ok {
					number[n], queue = len(number), append(queue, n)
				}
				if r == region.P2C || i < n {
					c.links = append(c.links,
						componentLink{region.Arc{From: g.ASN(i), To: g.ASN(n), Rel: r}, number[i], number[n]})
				}
			}
		}
	}
	slices.SortStableFunc(c.links, func(a, b componentLink) int {
		return cmp.Compare(plausibility(g, a.Arc), plausibility(g, b.Arc))
	})
	c.out, c.came, c.seen = make([][]step, len(number)), make([]step, 2*len(number)), make([]int, 2*len(number))
	for at, l := range c.links {
		c.out[l.from] = append(c.out[l.from], step{at, l.to})
		if l.Rel.Lateral() {
			c.out[l.to] = append(c.out[l.to], step{at, l.from})
		}
	}
	return c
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

// maxCycleItems bounds the links in a list of cycles, for each link of the component.
const maxCycleItems = 64

// cycles returns a shortest cycle, as its links, through each provider link that lies on one
// without the links that are gone. It stops at maxCycleItems, so memory stays linear. The
// result is empty only if there is no cycle.
func (c *component) cycles(gone []bool) [][]int {
	left := make([][]int32, len(c.out))
	for from, steps := range c.out {
		for _, s := range steps {
			if !gone[s.link] {
				left[from] = append(left[from], int32(s.to))
			}
		}
	}
	names, room := scc.Components(left), maxCycleItems*len(c.links)
	c.work += 8 * len(c.links)
	var cycles [][]int
	for at, l := range c.links {
		if room > 0 && !gone[at] && l.Rel == region.P2C && names[l.from] == names[l.to] {
			cycle, _ := c.path(2*l.to+1, 2*l.from+1, gone)
			cycle = append(cycle, at)
			slices.Sort(cycle)
			cycles, room = append(cycles, cycle), room-len(cycle)
		}
	}
	slices.SortFunc(cycles, func(a, b []int) int { return cmp.Or(cmp.Compare(len(a), len(b)), slices.Compare(a, b)) })
	return slices.CompactFunc(cycles, slices.Equal)
}

// closes reports whether putting back a link that is gone would close a cycle.
func (c *component) closes(link int, gone []bool) bool {
	l := c.links[link]
	if l.Rel == region.P2C {
		_, ok := c.path(2*l.to+1, 2*l.from+1, gone)
		return ok
	}
	_, forth := c.path(2*l.from, 2*l.to+1, gone)
	_, back := c.path(2*l.to, 2*l.from+1, gone)
	return forth || back
}

// path returns the links of a shortest way between two search states.
func (c *component) path(start, goal int, gone []bool) ([]int, bool) {
	c.round++
	c.seen[start] = c.round
	for queue := []int{start}; c.seen[goal] != c.round; queue = queue[1:] {
		if len(queue) == 0 {
			return nil, false
		}
		c.work += len(c.out[queue[0]/2])
		for _, s := range c.out[queue[0]/2] {
			next := 2*s.to + queue[0]%2
			if c.links[s.link].Rel == region.P2C {
				next |= 1
			}
			if !gone[s.link] && c.seen[next] != c.round {
				c.seen[next], c.came[next], queue = c.round, step{s.link, queue[0]}, append(queue, next)
			}
		}
	}
	var links []int
	for at := goal; at != start; at = c.came[at].to {
		links = append(links, c.came[at].link)
	}
	return links, true
}
