// Package forward decides what one node does with a probe or an IP packet. It
// owns no socket or clock, so live nodes and the simulator share it.
//
// A packet's path is always a valid path from its source. A node extends it by
// its best route that avoids the path and the failures that the packet carries.
// With no such route it adds the failures that it knows, takes itself off the
// path and returns the packet. No node offers a packet twice to one neighbour
// by the same path, so the packet searches depth first, and the search ends.
package forward

import (
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// MaxSteps bounds the links that one packet crosses, in returns too.
const MaxSteps = 1024

// Presence is an AS's node in one region.
type Presence = directory.Presence

// Borders is what a node knows of the other regions.
type Borders interface {
	// Home returns the home region of an AS.
	Home(a region.ASN) (string, bool)
	// Link returns the label of this node's border link to a presence, if it has one.
	Link(to Presence) (region.Rel, bool)
	// Offers reports whether this AS's node in another region has said that it
	// reaches a destination, for a packet in the given state.
	Offers(other string, to region.ASN, state pathset.State) bool
	// Map returns another region's graph if the node has it at hand, or nil.
	Map(other string) *region.Graph
}

// Router is one node at one moment.
type Router struct {
	Region string
	Table  *pathset.Table
	// Live reports whether the link to a neighbour or over a border can carry the packet.
	Live func(Presence) bool
	// Borders is nil where the node knows of no other region.
	Borders Borders
	// Exits is nil unless the node is a gateway.
	Exits Exits
	// ReturnedLately, if set, reports whether a neighbour has just returned
	// other packets for a destination. Such a neighbour is tried last.
	ReturnedLately func(to, by region.ASN) bool
}

// arc returns the label of the arc from this node to a neighbour or over a border.
func (r *Router) arc(to Presence) (region.Rel, bool) {
	if to.Region == r.Region {
		return r.Table.Graph().Rel(r.Table.Self(), to.AS)
	}
	if r.Borders == nil {
		return 0, false
	}
	return r.Borders.Link(to)
}

// here returns the node of an AS in this region.
func (r *Router) here(a region.ASN) Presence { return Presence{AS: a, Region: r.Region} }

func (r *Router) self() Presence { return r.here(r.Table.Self()) }
