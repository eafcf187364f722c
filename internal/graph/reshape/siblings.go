package reshape

import (
	"slices"

	"github.com/dtia-routing/dtia/internal/ingest/registry"
	"github.com/dtia-routing/dtia/region"
)

// Siblings lists the provider and peer links within organisations, with the
// labels that they had.
type Siblings struct {
	// Marked are now p2patt.
	Marked []region.Arc
	// Kept would have made a cycle.
	Kept []region.Arc
}

// MarkSiblings turns the provider and peer links between ASes of one
// organisation into p2patt, as far as that makes no cycle. It adds no link.
func MarkSiblings(g *region.Graph, orgOf func(region.ASN) registry.Org) (*region.Graph, Siblings, error) {
	c := newClusters(g)
	for i, a := range g.ASNs() {
		c.org[i] = orgOf(a)
	}
	var s Siblings
	for a := range g.Arcs() {
		switch i, j := c.ends(a); {
		case a.Rel.Lateral():
			c.merge(c.of[i], c.of[j])
		case c.related(i, j):
			s.Kept = append(s.Kept, a)
		}
	}
	// A merge can clear the way for an earlier link, by taking in an AS that lay between its ends.
	for marked := -1; marked != len(s.Marked); {
		marked = len(s.Marked)
		s.Kept = slices.DeleteFunc(s.Kept, func(a region.Arc) bool {
			i, j := c.ends(a)
			x, y := c.of[i], c.of[j]
			if x != y && (c.wouldLoop(x, y) || c.wouldLoop(y, x)) {
				return false
			}
			c.merge(x, y)
			s.Marked = append(s.Marked, a)
			return true
		})
	}
	sortArcs(s.Marked)
	sortArcs(s.Kept)
	marked, err := relabel(g, s.Marked, region.P2PAtt)
	return marked, s, err
}

// clusters is a partition of the ASes, each part named by one of its members.
type clusters struct {
	g       *region.Graph
	org     []registry.Org
	of      []region.Index
	members [][]region.Index
	seen    []int // by cluster: the last search that met it
	search  int
}

func newClusters(g *region.Graph) *clusters {
	n := g.Len()
	c := &clusters{
		g: g, org: make([]registry.Org, n), of: make([]region.Index, n),
		members: make([][]region.Index, n), seen: make([]int, n),
	}
	for i := range region.Index(n) {
		c.of[i], c.members[i] = i, []region.Index{i}
	}
	return c
}

func (c *clusters) ends(a region.Arc) (i, j region.Index) {
	i, _ = c.g.Index(a.From)
	j, _ = c.g.Index(a.To)
	return i, j
}

func (c *clusters) related(i, j region.Index) bool { return c.org[i] != "" && c.org[i] == c.org[j] }

func (c *clusters) merge(x, y region.Index) {
	if x == y {
		return
	}
	if len(c.members[x]) < len(c.members[y]) {
		x, y = y, x
	}
	for _, m := range c.members[y] {
		c.of[m] = x
	}
	c.members[x], c.members[y] = append(c.members[x], c.members[y]...), nil
}

// wouldLoop reports whether cluster high is above cluster low other than by
// direct links between siblings, which a merge turns into lateral ones.
func (c *clusters) wouldLoop(low, high region.Index) bool {
	c.search++
	c.seen[low] = c.search
	for queue := []region.Index{low}; len(queue) > 0; queue = queue[1:] {
		for _, m := range c.members[queue[0]] {
			for _, p := range c.g.Heads(m, region.C2P) {
				switch above := c.of[p]; {
				case above == high:
					if queue[0] != low || !c.related(m, p) {
						return true
					}
				case c.seen[above] != c.search:
					c.seen[above], queue = c.search, append(queue, above)
				}
			}
		}
	}
	return false
}
