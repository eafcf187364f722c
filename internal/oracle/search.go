package oracle

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// FirstHops maps each destination of the paths that Paths lists to their first
// hops, ascending. It makes one search per neighbour, and so serves graphs of
// any size. The graph must have no provider cycle.
func FirstHops(g *region.Graph, from region.ASN, start State, down map[region.Link]bool, backup bool) map[region.ASN][]region.ASN {
	return hops(g, from, start, down, backup, false)
}

// Deliverers is FirstHops where a path may pass through from again. These are
// the neighbours that can deliver a packet, if not by the shortest way.
func Deliverers(g *region.Graph, from region.ASN, start State, down map[region.Link]bool, backup bool) map[region.ASN][]region.ASN {
	return hops(g, from, start, down, backup, true)
}

// Reachable returns the destinations of FirstHops, ascending, from a single search.
func Reachable(g *region.Graph, from region.ASN, start State, down map[region.Link]bool, backup bool) []region.ASN {
	self, ok := g.Index(from)
	if !ok {
		return nil
	}
	var reached []region.ASN
	for _, i := range newSearch(g, down, backup).run(visit{self, start.arrival()}, self) {
		if i != self {
			reached = append(reached, g.ASN(i))
		}
	}
	slices.Sort(reached)
	return reached
}

func hops(g *region.Graph, from region.ASN, start State, down map[region.Link]bool, backup, revisit bool) map[region.ASN][]region.ASN {
	table := map[region.ASN][]region.ASN{}
	self, ok := g.Index(from)
	if !ok {
		return table
	}
	avoid := self
	if revisit {
		avoid = -1
	}
	s := newSearch(g, down, backup)
	byIndex := make([][]region.ASN, g.Len())
	for n, rel := range g.Neighbors(self) {
		next, valid := start.arrival().follow(rel, backup)
		if !valid || down[region.NewLink(from, g.ASN(n))] {
			continue
		}
		for _, d := range s.run(visit{n, next}, avoid) {
			byIndex[d] = append(byIndex[d], g.ASN(n))
		}
	}
	for d, firsts := range byIndex {
		if len(firsts) > 0 && region.Index(d) != self {
			slices.Sort(firsts)
			table[g.ASNs()[d]] = firsts
		}
	}
	return table
}

type visit struct {
	at   region.Index
	came arrival
}

// search walks breadth first over pairs of an AS and a row of the tables. A walk
// may meet an AS twice, but with no provider cycle the first meeting allows all
// that the second does, so a path with no repeat reaches the same ASes.
type search struct {
	g      *region.Graph
	down   map[region.Link]bool
	backup bool

	seen    [][numArrivals]bool
	queue   []visit
	reached []region.Index
}

func newSearch(g *region.Graph, down map[region.Link]bool, backup bool) *search {
	return &search{g: g, down: down, backup: backup, seen: make([][numArrivals]bool, g.Len())}
}

// run returns the ASes reached from first without entering avoid. The next run overwrites the result.
func (s *search) run(first visit, avoid region.Index) []region.Index {
	for _, i := range s.reached {
		s.seen[i] = [numArrivals]bool{}
	}
	s.queue, s.reached = s.queue[:0], s.reached[:0]
	s.add(first)
	for i := 0; i < len(s.queue); i++ {
		v := s.queue[i]
		for rel := region.P2C; rel <= region.P2PAtt; rel++ {
			next, valid := v.came.follow(rel, s.backup)
			if !valid {
				continue
			}
			for _, n := range s.g.Heads(v.at, rel) {
				if n != avoid && !s.seen[n][next.row()] && !s.down[region.NewLink(s.g.ASN(v.at), s.g.ASN(n))] {
					s.add(visit{n, next})
				}
			}
		}
	}
	return s.reached
}

func (s *search) add(v visit) {
	if s.seen[v.at] == [numArrivals]bool{} {
		s.reached = append(s.reached, v.at)
	}
	s.seen[v.at][v.came.row()] = true
	s.queue = append(s.queue, v)
}
