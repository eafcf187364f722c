package sim

import (
	"iter"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/region"
)

// node is one AS, through all its crashes.
type node struct {
	as        region.ASN
	disk      *region.Graph
	disturbed bool
	*process  // nil while the node is not running
}

// process is one life of a node.
type process struct {
	machine     machine // nil until the node has a graph
	pausedUntil time.Duration
	flushDue    bool
	fetchDue    bool
	drained     map[region.ASN]bool // 0 stands for every neighbour
}

// node returns an AS's node, making it as it was at the start if nothing has touched it.
func (s *Sim) node(a region.ASN) *node {
	n := s.nodes[a]
	if n == nil {
		n = &node{as: a}
		if s.first.Has(a) && flood.Active(s.first, a) {
			n.disk, n.process = s.first, &process{machine: s.newMachine(s.first, a, true)}
		}
		s.nodes[a] = n
	}
	return n
}

func (s *Sim) awake(n *node) bool { return n.process != nil && n.pausedUntil <= s.now }

// graph returns the graph that the node runs on, or nil.
func (n *node) graph() *region.Graph {
	if n.process == nil {
		return nil
	}
	return n.disk
}

func (n *node) drains(neighbor region.ASN) bool { return n.drained[0] || n.drained[neighbor] }

func sequence(g *region.Graph) uint64 {
	if g == nil {
		return 0
	}
	return g.Header().Sequence
}

// hasSession reports whether g, which may be nil, calls for a session between two ASes.
func hasSession(g *region.Graph, a, b region.ASN) bool {
	if g == nil {
		return false
	}
	_, ok := g.Rel(a, b)
	return ok && flood.Active(g, a) && flood.Active(g, b)
}

// neighbors yields the ASes that g, which may be nil, gives a sessions with.
func neighbors(g *region.Graph, a region.ASN) iter.Seq[region.ASN] {
	return func(yield func(region.ASN) bool) {
		if g == nil || !g.Has(a) || !flood.Active(g, a) {
			return
		}
		self, _ := g.Index(a)
		for i := range g.Neighbors(self) {
			if flood.Active(g, g.ASN(i)) && !yield(g.ASN(i)) {
				return
			}
		}
	}
}

// later makes a running node do something d from now, or when it wakes from a
// pause after that, unless it crashes first.
func (s *Sim) later(n *node, d time.Duration, do func()) {
	p := n.process
	s.after(d, func() {
		switch {
		case n.process != p:
		case p.pausedUntil > s.now:
			s.later(n, p.pausedUntil-s.now, do)
		default:
			do()
		}
	})
}

// changed notes that a node's machine has had an event, and so needs a flush.
func (s *Sim) changed(n *node) {
	s.stats.LastChange = s.now
	if s.onChange != nil {
		s.onChange(n)
	}
	if n.flushDue {
		return
	}
	n.flushDue = true
	s.later(n, s.upTo(maxWork), func() {
		n.flushDue = false
		for _, m := range n.machine.Flush() {
			if s.stats.Packets == 0 {
				s.stats.FirstSent = s.now
			}
			s.stats.Packets += m.Frame.Packets()
			s.send(n.as, m.To, m.Frame)
		}
	})
}

// boot gives a process its first graph.
func (s *Sim) boot(n *node, g *region.Graph) {
	n.disk, n.machine = g, s.newMachine(g, n.as, false)
	s.installed(n, nil)
}

// install moves a running node to a graph, unless it has that one or a later one.
func (s *Sim) install(n *node, g *region.Graph) {
	old := n.graph()
	switch {
	case sequence(g) <= sequence(old):
	case old == nil:
		s.boot(n, g)
	default:
		if err := n.machine.SetGraph(g); err != nil {
			panic(err) // Publish has ruled out a provider cycle.
		}
		n.disk = g
		s.installed(n, old)
	}
}

// installed ends the sessions that a node's new graph has no link for, and gives its new links their grace time.
func (s *Sim) installed(n *node, old *region.Graph) {
	s.changed(n)
	for a := range neighbors(old, n.as) {
		if !hasSession(n.disk, n.as, a) {
			s.hangUp(n, a)
		}
	}
	for a := range neighbors(n.disk, n.as) {
		if !hasSession(old, n.as, a) {
			s.startGrace(n, a)
		}
		s.review(n.as, a)
	}
}

func (s *Sim) startGrace(n *node, neighbor region.ASN) {
	s.later(n, graceTime, func() {
		if n.machine.Link(neighbor) == flood.Starting {
			s.hangUp(n, neighbor)
		}
	})
}

// fetch makes a node look for a later graph, at the distributor and at each
// neighbour that it can talk to.
func (s *Sim) fetch(n *node) {
	if n.fetchDue {
		return
	}
	n.fetchDue = true
	s.later(n, s.upTo(hello), func() {
		n.fetchDue = false
		best := s.latest
		if s.distributorDown {
			best = nil
			for a := range neighbors(n.disk, n.as) {
				if other := s.node(a); s.open(n, other) && sequence(other.disk) > sequence(best) {
					best = other.disk
				}
			}
		}
		s.install(n, best)
	})
}
