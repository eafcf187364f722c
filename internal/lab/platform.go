package lab

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/flow"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
	"github.com/dtia-routing/dtia/region"
)

// Platform is where a lab's nodes run: in this process, or in network namespaces. Calls to Start may overlap with
// each other, and no other calls overlap.
type Platform interface {
	// Open comes first. It returns a folder for keys and state, which Close removes.
	Open() (dir string, err error)
	// Listen returns a socket that every node can reach, for the distributor or a publisher.
	Listen() (net.PacketConn, error)
	// Extend makes the places and links that are missing. It removes none.
	Extend(Topology) error
	// Endpoint returns the address of a node that has a place.
	Endpoint(directory.Presence) string
	// Slot returns the addresses of an AS's host, if it has one.
	Slot(region.ASN) (Slot, bool)
	// ListenHost returns a UDP socket on an address of an AS's host.
	ListenHost(region.ASN, netip.Addr) (flow.Conn, error)
	// SetLink sets the conditions of one direction of a link, which may be yet to come.
	SetLink(ctx context.Context, from, to directory.Presence, c faultnet.Conditions) error
	// Start starts a node. It adds to the config what depends on the place.
	Start(context.Context, directory.Presence, node.Config) (Node, error)
	// Stop kills every node.
	Stop() error
	// Close may come while Stop is still under way.
	Close() error
}

// Node is one run of a node on a Platform. Admin is safe for concurrent use.
type Node interface {
	// Admin fails if the node has died by itself.
	Admin() (adminpbconnect.NodeServiceHandler, error)
	Table(context.Context) (scenario.Table, error)
	// Count also works after Kill.
	Count(context.Context) (Count, error)
	// CatchUp is called once the lab is at rest, for faults that the node could not take when they were set.
	CatchUp(context.Context) error
	SetTimers(node.Timers) error
	// Pause freezes the node for a time, and returns at once.
	Pause(context.Context, time.Duration) error
	// Kill ends the node without a goodbye.
	Kill(context.Context) error
}

// Count is the control packets that a node has sent and received.
type Count struct{ Sent, Received int }

func (c Count) plus(o Count) Count { return Count{c.Sent + o.Sent, c.Received + o.Received} }

// Topology is the nodes of a lab and the links between them, border links included.
type Topology struct {
	// Homes holds each active AS's node at home, and Others its nodes in other regions.
	Homes, Others []directory.Presence
	Links         [][2]directory.Presence
	// BGP holds the ASes among Homes that run a BGP daemon in place of a node.
	BGP map[region.ASN]bool
}

// TopologyOf returns that of a graph that is one region.
func TopologyOf(g *region.Graph, name string) (t Topology) {
	for _, a := range activeASes(g) {
		t.Homes = append(t.Homes, directory.Presence{AS: a, Region: name})
	}
	for arc := range g.Arcs() {
		if flood.Active(g, arc.From) && flood.Active(g, arc.To) {
			t.Links = append(t.Links, [2]directory.Presence{{AS: arc.From, Region: name}, {AS: arc.To, Region: name}})
		}
	}
	return t
}

func topologyOfRegions(layout *directory.Layout) (t Topology) {
	for _, r := range layout.Regions {
		part := TopologyOf(layout.Graphs[r.Name], r.Name)
		t.Links = append(t.Links, part.Links...)
		for _, p := range part.Homes {
			if r.IsHome(p.AS) {
				t.Homes = append(t.Homes, p)
			} else {
				t.Others = append(t.Others, p)
			}
			for _, far := range layout.Borders(p) {
				if p.Region < far.Region && flood.Active(layout.Graphs[far.Region], far.AS) {
					t.Links = append(t.Links, [2]directory.Presence{p, far})
				}
			}
		}
	}
	return t
}

func (t Topology) nodes() []directory.Presence {
	return slices.DeleteFunc(slices.Concat(t.Homes, t.Others), func(p directory.Presence) bool { return t.BGP[p.AS] })
}

func activeASes(g *region.Graph) []region.ASN {
	return slices.DeleteFunc(slices.Clone(g.ASNs()), func(a region.ASN) bool { return !flood.Active(g, a) })
}
