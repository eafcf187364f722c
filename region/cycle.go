package region

import (
	"fmt"
	"slices"
	"strings"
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

// Cycles returns one cycle for each tangle: a largest set of ASes that all
// reach each other by p2c and lateral arcs, with a provider link among them.
// A tangle may hold more cycles. The result is empty if the graph has a Hierarchy.
func (g *Graph) Cycles() []Cycle {
	if g.hierarchy != nil {
		return nil
	}
	var cycles []Cycle
	tangle := g.tangles()
	done := make([]bool, g.Len())
	came := slices.Repeat([]Index{-1}, g.Len()) // Tangles are disjoint, so their searches can share it.
	for provider := range Index(g.Len()) {
		for _, customer := range g.Heads(provider, P2C) {
			if t := tangle[provider]; t == tangle[customer] && !done[t] {
				done[t] = true
				cycles = append(cycles, g.ring(provider, customer, tangle, came))
			}
		}
	}
	return cycles
}

// ring returns the shortest cycle that begins with the arc from provider to customer.
func (g *Graph) ring(provider, customer Index, tangle, came []Index) Cycle {
	came[customer] = provider
	for queue := []Index{customer}; came[provider] < 0; queue = queue[1:] {
		for _, r := range descending {
			for _, n := range g.Heads(queue[0], r) {
				if tangle[n] == tangle[provider] && came[n] < 0 {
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

// tangles names each AS's strongly connected component under descending arcs
// by one of its members. It is Kosaraju's algorithm, without recursion.
func (g *Graph) tangles() []Index {
	var finished, stack []Index
	seen := make([]bool, g.Len())
	for root := range Index(g.Len()) {
		for stack = append(stack, root); len(stack) > 0; {
			i := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			switch {
			case i < 0: // Everything below ^i is finished.
				finished = append(finished, ^i)
			case !seen[i]:
				seen[i], stack = true, append(stack, ^i)
				for _, r := range descending {
					stack = append(stack, g.Heads(i, r)...)
				}
			}
		}
	}
	tangle := slices.Repeat([]Index{-1}, g.Len())
	for _, root := range slices.Backward(finished) {
		for stack = append(stack, root); len(stack) > 0; {
			i := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			if tangle[i] < 0 {
				tangle[i] = root
				for _, r := range ascending {
					stack = append(stack, g.Heads(i, r)...)
				}
			}
		}
	}
	return tangle
}
