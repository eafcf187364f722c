package scenario

import (
	"fmt"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/region"
)

// World is the true state of a region: what the steps so far have done to it,
// whatever the nodes have noticed.
type World struct {
	graphs          []*region.Graph // by sequence, from 1
	distributorDown bool
	conditions      map[direction]faultnet.Conditions
	partitions      []map[region.ASN]bool
	crashed         map[region.ASN]bool
	wiped           map[region.ASN]bool
	// drains holds each switch ever set. To is 0 for that of a whole node.
	drains map[direction]bool
	// flows holds the steps of those that run.
	flows []Step
	// traffic says that the step of that name has been done.
	traffic bool
}

type direction struct{ from, to region.ASN }

// NewWorld returns a region with everything up.
func NewWorld(g *region.Graph) *World {
	return &World{
		graphs:     []*region.Graph{numbered(g, g.Header(), 1)},
		conditions: map[direction]faultnet.Conditions{},
		crashed:    map[region.ASN]bool{},
		wiped:      map[region.ASN]bool{},
		drains:     map[direction]bool{},
	}
}

// Graph returns the latest graph published, with its sequence.
func (w *World) Graph() *region.Graph { return w.graphs[len(w.graphs)-1] }

// Version returns the graph with the given sequence, or nil.
func (w *World) Version(sequence uint64) *region.Graph {
	if sequence == 0 || sequence > uint64(len(w.graphs)) {
		return nil
	}
	return w.graphs[sequence-1]
}

// DistributorUp reports whether the distributor runs.
func (w *World) DistributorUp() bool { return !w.distributorDown }

// Running reports whether a node runs for an AS.
func (w *World) Running(a region.ASN) bool {
	return w.Graph().Has(a) && !Passive(w.Graph(), a) && !w.crashed[a]
}

// Conditions returns the state of one direction of a link, partitions included.
func (w *World) Conditions(from, to region.ASN) faultnet.Conditions {
	c := w.conditions[direction{from, to}]
	parted := slices.ContainsFunc(w.partitions, func(side map[region.ASN]bool) bool { return side[from] != side[to] })
	if c.Loss >= 1 {
		c.Cut, c.Loss = true, 0
	}
	c.Cut = c.Cut || parted
	return c
}

// totalDelay bounds what the links' delays add to a packet that crosses each direction at most once.
func (w *World) totalDelay() (total time.Duration) {
	for _, c := range w.conditions {
		total += c.Delay + c.Jitter
	}
	return total
}

// Drained reports whether either end has taken a link out of service.
func (w *World) Drained(l region.Link) bool {
	return w.drains[direction{l.A, l.B}] || w.drains[direction{l.B, l.A}] ||
		w.drains[direction{l.A, 0}] || w.drains[direction{l.B, 0}]
}

// Works reports whether a link should be up at both ends: both nodes run, and
// it is neither cut in any direction nor drained.
func (w *World) Works(l region.Link) bool {
	return w.Running(l.A) && w.Running(l.B) && !w.Drained(l) &&
		!w.Conditions(l.A, l.B).Cut && !w.Conditions(l.B, l.A).Cut
}

// Passive reports whether no node runs for an AS: whether the graph gives
// endpoints, but none for it.
func Passive(g *region.Graph, a region.ASN) bool {
	endpoints := g.Header().Endpoints
	return len(endpoints) > 0 && endpoints[a] == ""
}

// WithPassive returns g with the given ASes passive and all others active. An
// AS that had no endpoint gets a stand-in, for the Target to replace or ignore.
func WithPassive(g *region.Graph, passive []region.ASN) (*region.Graph, error) {
	h := g.Header()
	h.Endpoints = make(map[region.ASN]string, g.Len())
	for _, a := range g.ASNs() {
		h.Endpoints[a] = g.Header().Endpoints[a]
		if h.Endpoints[a] == "" {
			h.Endpoints[a] = "node.invalid:1"
		}
	}
	for _, a := range passive {
		delete(h.Endpoints, a)
	}
	if len(h.Endpoints) == 0 {
		return nil, fmt.Errorf("all %d ASes are passive; at least one must run a node", g.Len())
	}
	return g.WithHeader(h)
}

func passiveASes(g *region.Graph) []region.ASN {
	return slices.DeleteFunc(slices.Clone(g.ASNs()), func(a region.ASN) bool { return !Passive(g, a) })
}

// successor returns g as the version after the current one. If it gives no
// endpoints, the ASes that are passive stay so.
func (w *World) successor(g *region.Graph) (*region.Graph, error) {
	if _, err := g.Hierarchy(); err != nil {
		return nil, err
	}
	if passive := passiveASes(w.Graph()); len(passive) > 0 && len(g.Header().Endpoints) == 0 {
		var err error
		if g, err = WithPassive(g, passive); err != nil {
			return nil, err
		}
	}
	h := g.Header()
	h.Region = w.Graph().Header().Region
	return numbered(g, h, uint64(len(w.graphs)+1)), nil
}

func numbered(g *region.Graph, h region.Header, sequence uint64) *region.Graph {
	h.Sequence = sequence
	g, err := g.WithHeader(h)
	if err != nil {
		panic(err) // The header names the same ASes as the graph's own.
	}
	return g
}
