package oracle

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// FirstHops maps each destination of the paths that Paths lists to their first
// hops, ascending. It makes one search per neighbour, and so serves graphs of
// any size. The graph must have no provider cycle.
func FirstHops(
	g *region.Graph, from region.ASN, start State, down map[region.Link]bool, backup bool,
) map[region.ASN][]region.ASN {
	return Network{Graph: g, Down: down, Backup: backup}.hops(from, start, false)
}

// Deliverers is Network.Deliverers where no AS is opaque.
func Deliverers(
	g *region.Graph, from region.ASN, start State, down map[region.Link]bool, backup bool,
) map[region.ASN][]region.ASN {
	return Network{Graph: g, Down: down, Backup: backup}.Deliverers(from, start)
}

// Network is a graph without a provider cycle, and its failures.
type Network struct {
	Graph *region.Graph
	Down  map[region.Link]bool
	// Backup allows p2pbkup arcs.
	Backup bool
	// Opaque ASes hide failures: once a path has entered one, every link counts as up.
	Opaque map[region.ASN]bool
}

// Deliverers is FirstHops where a path may pass through from again. These are
// the neighbours that can deliver a packet, if not by the shortest way.
func (n Network) Deliverers(from region.ASN, start State) map[region.ASN][]region.ASN {
	return n.hops(from, start, true)
}

// Reachable returns the destinations of FirstHops, ascending, from a single search.
func (n Network) Reachable(from region.ASN, start State) []region.ASN {
	self, ok := n.Graph.Index(from)
	if !ok {
		return nil
	}
	var reached []region.ASN
	for _, i := range n.newSearch().run(visit{at: self, came: start.arrival()}, self) {
		if i != self {
			reached = append(reached, n.Graph.ASN(i))
		}
	}
	slices.Sort(reached)
	return reached
}

func (n Network) hops(from region.ASN, start State, revisit bool) map[region.ASN][]region.ASN {
	g, table := n.Graph, map[region.ASN][]region.ASN{}
	self, ok := g.Index(from)
	if !ok {
		return table
	}
	avoid := self
	if revisit {
		avoid = -1
	}
	s := n.newSearch()
	byIndex := make([][]region.ASN, g.Len())
	for i, rel := range g.Neighbors(self) {
		hop := g.ASN(i)
		next, valid := start.arrival().follow(rel, n.Backup)
		if !valid || n.Down[region.NewLink(from, hop)] {
			continue
		}
		for _, d := range s.run(visit{i, next, n.Opaque[hop]}, avoid) {
			byIndex[d] = append(byIndex[d], hop)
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
	at    region.Index
	came  arrival
	blind bool // the path has entered an opaque AS
}

// kind has one bit set, which tells the visit from others to the same AS.
func (v visit) kind() uint32 {
	if v.blind {
		return 1 << (numArrivals + v.came.row())
	}
	return 1 << v.came.row()
}

// search walks breadth first over pairs of an AS and a row of the tables. A walk
// may meet an AS twice, but with no provider cycle the first meeting allows all
// that the second does, so a path with no repeat reaches the same ASes.
type search struct {
	Network
	seen    []uint32 // by Index: the kinds of visit so far
	queue   []visit
	reached []region.Index
}

func (n Network) newSearch() *search {
	return &search{Network: n, seen: make([]uint32, n.Graph.Len())}
}

// run returns the ASes reached from first without entering avoid. The next run overwrites the result.
func (s *search) run(first visit, avoid region.Index) []region.Index {
	for _, i := range s.reached {
		s.seen[i] = 0
	}
	s.queue, s.reached = s.queue[:0], s.reached[:0]
	s.add(first)
	for done := 0; done != len(s.queue); done++ {
		v := s.queue[done]
		for rel := region.P2C; rel <= region.P2PAtt; rel++ {
			came, valid := v.came.follow(rel, s.Backup)
			if !valid {
				continue
			}
			for _, n := range s.Graph.Heads(v.at, rel) {
				head := s.Graph.ASN(n)
				next := visit{n, came, v.blind || s.Opaque[head]}
				if n != avoid && s.seen[n]&next.kind() == 0 &&
					(v.blind || !s.Down[region.NewLink(s.Graph.ASN(v.at), head)]) {
					s.add(next)
				}
			}
		}
	}
	return s.reached
}

func (s *search) add(v visit) {
	if s.seen[v.at] == 0 {
		s.reached = append(s.reached, v.at)
	}
	s.seen[v.at] |= v.kind()
	s.queue = append(s.queue, v)
}
