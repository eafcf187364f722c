package lab

import (
	"fmt"
	"time"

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
	return timersFor(TopologyOf(g, ""), hello)
}

func timersFor(t Topology, hello time.Duration) (node.Timers, error) {
	nodes, links := len(t.Homes)+len(t.Others), len(t.Links)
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
