package lab

import (
	"fmt"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

// The most live nodes and links in one lab.
const (
	maxNodes = 5000
	maxLinks = 25_000
)

const (
	// helloBudget is the hellos a second that all nodes together may send. It
	// costs about a fifth of a core.
	helloBudget = 2500
	minHello    = 100 * time.Millisecond
	multiplier  = 3
)

// Timers returns the timers for a lab on g. With hello 0 it picks an interval
// that suits the number of live links. It refuses a graph too large for a lab.
func Timers(g *region.Graph, hello time.Duration) (node.Timers, error) {
	nodes, links := size(g)
	return timersFor(nodes, links, hello)
}

// size counts the nodes that run and the links that have a session.
func size(g *region.Graph) (nodes, links int) {
	for a := range g.Arcs() {
		if flood.Active(g, a.From) && flood.Active(g, a.To) {
			links++
		}
	}
	return len(activeASes(g)), links
}

func timersFor(nodes, links int, hello time.Duration) (node.Timers, error) {
	if nodes > maxNodes || links > maxLinks {
		return node.Timers{}, fmt.Errorf("%d nodes and %d links are more than a lab runs (%d and %d): use 'dtia sim', "+
			"cut a sample with 'dtia graph cut', or run only some ASes with --active", nodes, links, maxNodes, maxLinks)
	}
	if hello == 0 {
		hello = max(minHello, (time.Duration(2*links) * time.Second / helloBudget).Round(50*time.Millisecond))
	}
	return node.Timers{
		HelloInterval:   node.Duration(hello),
		HelloMultiplier: multiplier,
		Grace:           node.Duration(max(time.Second, 3*multiplier*hello)),
		HoldDown:        node.Duration(hello),
		MaxHoldDown:     node.Duration(10 * hello),
	}, nil
}

// SettleLimit returns how long a lab with these timers may take to settle.
func SettleLimit(t node.Timers) time.Duration {
	return 30*time.Second + 3*time.Duration(t.Grace+t.MaxHoldDown)
}

func activeASes(g *region.Graph) []region.ASN {
	var active []region.ASN
	for _, a := range g.ASNs() {
		if flood.Active(g, a) {
			active = append(active, a)
		}
	}
	return active
}

// WithActive returns g with nodes for the given ASes only.
func WithActive(g *region.Graph, active []region.ASN) (*region.Graph, error) {
	for _, a := range active {
		if !g.Has(a) {
			return nil, fmt.Errorf("%v is not in the graph", a)
		}
	}
	return scenario.WithPassive(g, slices.DeleteFunc(slices.Clone(g.ASNs()), func(a region.ASN) bool {
		return slices.Contains(active, a)
	}))
}
