package bench

import (
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// searcher is the baseline: a breadth-first search over (AS, state) on the same
// flat arrays as the tables, with its memory kept between runs.
type searcher struct {
	g *region.Graph
	// freest holds, by Index, the freest state reached plus one, or 0. A freer
	// state allows all that a less free one does.
	freest []pathset.State
	work   []visit
}

type visit struct {
	as    region.Index
	state pathset.State
}

func newSearcher(g *region.Graph) *searcher {
	return &searcher{g: g, freest: make([]pathset.State, g.Len())}
}

// search returns how many ASes other than x the valid paths from start reach without passing x.
func (s *searcher) search(x region.Index, start visit) (reached int) {
	clear(s.freest)
	s.freest[x], s.freest[start.as] = pathset.Up+1, start.state+1
	if start.as != x {
		reached++
	}
	s.work = append(s.work[:0], start)
	for at := 0; at < len(s.work); at++ {
		from := s.work[at]
		for rel := region.P2C; rel <= region.P2PAtt; rel++ {
			next, ok := from.state.Next(rel)
			if !ok {
				continue
			}
			for _, n := range s.g.Heads(from.as, rel) {
				if was := s.freest[n]; was == 0 || next+1 < was {
					if was == 0 {
						reached++
					}
					s.freest[n], s.work = next+1, append(s.work, visit{n, next})
				}
			}
		}
	}
	return reached
}

// once is "one search": it finds what X reaches, and no first hops.
func (s *searcher) once(a region.ASN) int {
	x := index(s.g, a)
	return s.search(x, visit{x, pathset.Up})
}

// perHop is "one search per first hop". It returns the size of FH(X), and stores none of it.
func (s *searcher) perHop(a region.ASN) (entries int) {
	x := index(s.g, a)
	for n, rel := range s.g.Neighbors(x) {
		state, _ := pathset.Up.Next(rel)
		entries += s.search(x, visit{n, state})
	}
	return entries
}

func TestBaselinesDoTheSameWork(t *testing.T) {
	rng := seeded()
	for range 50 {
		g := topogen.Random(rng, 25)
		s := newSearcher(g)
		for _, a := range g.ASNs() {
			table := must(pathset.Compute(g, a, pathset.View{}))
			got := [2]int{s.once(a), s.perHop(a)}
			want := [2]int{table.Reachable(pathset.Query{}), table.Entries(pathset.Query{})}
			if got != want {
				t.Fatalf("%v: the searches count %v ASes and entries, the table %v", a, got, want)
			}
		}
	}
}
