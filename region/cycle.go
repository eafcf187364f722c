package region

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/graph/scc"
)

// Cycle is a ring of arcs that are p2c or lateral, the first of them p2c. Each
// begins where the one before it ends, and the last ends where the first begins.
type Cycle []Arc

// ASNs returns the ASes of the ring in order, each once.
func (c Cycle) ASNs() []ASN {
	asns := make([]ASN, len(c))
	for i, a := range c {
		asns[i] = a.From
	}
	return asns
}

// String spells the ring out, as AS1 -p2c-> AS2 -p2patt-> AS3 -p2c-> AS1.
func (c Cycle) String() string {
	var text strings.Builder
	for i, a := range c {
		if i == 0 {
			text.WriteString(a.From.String())
		}
		fmt.Fprintf(&text, " -%v-> %v", a.Rel, a.To)
	}
	return text.String()
}

// CycleError says that a graph has no hierarchy.
type CycleError struct {
	// Cycle is one of the graph's cycles.
	Cycle Cycle
}

func (e *CycleError) Error() string {
	return fmt.Sprintf("provider links form a cycle: %v; correct one of these links, "+
		"or run 'dtia graph import --break-cycles'", e.Cycle)
}

func (g *Graph) cycleError() error { return &CycleError{g.Cycles()[0]} }

// descending holds the labels that a cycle may have, and ascending their reverses.
var (
	descending = [...]Rel{P2C, P2PBkup, P2PAtt}
	ascending  = [...]Rel{C2P, P2PBkup, P2PAtt}
)

// Cycles returns one cycle for each strongly connected component, under p2c and
// lateral arcs, that has a provider link. A component may hold more cycles. The
// result is empty if the graph has a Hierarchy.
func (g *Graph) Cycles() []Cycle {
	if g.hierarchy != nil {
		return nil
	}
	var cycles []Cycle
	component := g.components()
	done := make([]bool, g.Len())
	came := slices.Repeat([]Index{-1}, g.Len()) // Components are disjoint, so their searches can share it.
	for provider := range Index(g.Len()) {
		for _, customer := range g.Heads(provider, P2C) {
			if t := component[provider]; t == component[customer] && !done[t] {
				done[t] = true
				cycles = append(cycles, g.ring(provider, customer, component, came))
			}
		}
	}
	return cycles
}

// ring returns the shortest cycle that begins with the arc from provider to customer.
func (g *Graph) ring(provider, customer Index, component, came []Index) Cycle {
	came[customer] = provider
	for queue := []Index{customer}; came[provider] < 0; queue = queue[1:] {
		for _, r := range descending {
			for _, n := range g.Heads(queue[0], r) {
				if component[n] == component[provider] && came[n] < 0 {
					came[n], queue = queue[0], append(queue, n)
				}
			}
		}
	}
	var cycle Cycle
	for at := provider; at != provider || cycle == nil; at = came[at] {
		r, _ := g.Between(came[at], at)
		cycle = append(cycle, Arc{g.asns[came[at]], g.asns[at], r})
	}
	slices.Reverse(cycle)
	return cycle
}

// components names each AS's strongly connected component under descending arcs by one of its members.
func (g *Graph) components() []Index {
	below := make([][]Index, g.Len())
	for i := range Index(g.Len()) {
		for _, r := range descending {
			below[i] = append(below[i], g.Heads(i, r)...)
		}
	}
	return scc.Components(below)
}
