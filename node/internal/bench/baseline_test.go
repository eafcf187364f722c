package bench

import (
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// searcher is the baseline: a tuned breadth-first search over (AS, state). It has flat
// arrays of its own for each state, queues no AS from which no arc leads on, and
// neither allocates nor clears memory between runs.
type searcher struct {
	g *region.Graph
	// The moves from AS i in state s are moves[s][start[s][i]:start[s][i+1]].
	start [states][]int32
	moves [states][]visit
	// marks holds, by Index, the run times 4, plus 3 less the freest state reached in
	// it. A freer state allows all that a less free one does.
	marks []uint32
	run   uint32
	work  []visit
}

const states = pathset.Peered + 1

// visit is an Index times 8, plus 4 if some arc leads on, plus 3 less the state.
type visit uint32

func (s *searcher) visit(i region.Index, state pathset.State) visit {
	v := visit(i)<<3 | visit(3-state)
	for rel := region.P2C; rel <= region.P2PAtt; rel++ {
		if _, ok := state.Next(rel); ok && len(s.g.Heads(i, rel)) > 0 {
			v |= 4
		}
	}
	return v
}

func newSearcher(g *region.Graph) *searcher {
	s := &searcher{g: g, marks: make([]uint32, g.Len())}
	for state := range states {
		s.start[state] = make([]int32, g.Len()+1)
		for i := range region.Index(g.Len()) {
			for n, rel := range g.Neighbors(i) {
				if next, ok := state.Next(rel); ok {
					s.moves[state] = append(s.moves[state], s.visit(n, next))
				}
			}
			s.start[state][i+1] = int32(len(s.moves[state]))
		}
	}
	return s
}

// search returns how many ASes other than x the valid paths from first reach without passing x.
func (s *searcher) search(x region.Index, first visit) (reached int) {
	s.run += 4
	marks, run, work := s.marks, s.run, s.work[:0]
	work = append(work, first)
	marks[first>>3], marks[x] = run|uint32(first&3), run|3
	if region.Index(first>>3) != x {
		reached++
	}
	for at := 0; at < len(work); at++ {
		i, state := work[at]>>3, 3-work[at]&3
		for _, v := range s.moves[state][s.start[state][i]:s.start[state][i+1]] {
			if was, now := marks[v>>3], run|uint32(v&3); was < now {
				marks[v>>3] = now
				if was < run {
					reached++
				}
				if v&4 != 0 {
					work = append(work, v)
				}
			}
		}
	}
	s.work = work
	return reached
}

// once is "one search": it finds what X reaches, and no first hops.
func (s *searcher) once(a region.ASN) int {
	x := index(s.g, a)
	return s.search(x, s.visit(x, pathset.Up))
}

// perHop is "one search per first hop". It returns the size of FH(X), and stores none of it.
func (s *searcher) perHop(a region.ASN) (entries int) {
	x := index(s.g, a)
	for n, rel := range s.g.Neighbors(x) {
		state, _ := pathset.Up.Next(rel)
		entries += s.search(x, s.visit(n, state))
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
