// Package lab runs every active AS of a graph as a real node, with a distributor, on one machine. Faults are
// injected below QUIC, so the nodes must notice them by themselves.
//
// A core holds the keys, the distributor and the nodes, which run on a Platform. Each region of it is a part.
package lab

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
	"github.com/dtia-routing/dtia/region"
)

// Options set up a lab. The zero value is fine.
type Options struct {
	// Hello is the interval between hellos. With 0 it suits the lab's size.
	Hello time.Duration
	// Tunnel makes the nodes carry IP between their hosts.
	Tunnel bool
	// BGP lists the ASes that run a BGP daemon and no node. They must be active in the graph, as WithBGP makes them,
	// and need a BGPPlatform. Their neighbours that run nodes are gateways.
	BGP []region.ASN
	// Platform, if set, runs the nodes, and gives each AS a host. By default they run in this process.
	Platform Platform
	// Listen returns a socket for a node in this process. It defaults to UDP on loopback.
	Listen func() (net.PacketConn, error)
	// Prefixes, if set, are published in the prefix map. No host answers on them.
	Prefixes *prefixmap.Map
	// Script, if set, is refused before anything starts if the lab could not run it.
	Script *scenario.Script
	// Logger gets the logs of the distributor and of nodes in this process. By default they are dropped.
	Logger *slog.Logger
	// OnEvent is as in node.Config, for all nodes.
	OnEvent func(*adminpb.Event)
	// Progress, if set, gets a line now and then while the lab starts.
	Progress io.Writer
	// StopWithin, unless 0, is how long Close waits for the nodes. It is for a process that exits after Close.
	StopWithin time.Duration

	// onEventIn, if set, takes the place of OnEvent, and is also told the node's region.
	onEventIn func(regionName string, e *adminpb.Event)
}

// Live is a running lab, of one region or several. Admin and Presences are safe for concurrent use; other calls
// must not overlap.
type Live interface {
	scenario.Target
	// Admin returns the API of a running node. With no region it is the AS's node at home.
	Admin(directory.Presence) (adminpbconnect.NodeServiceHandler, error)
	// Presences lists every node, running or crashed.
	Presences() []directory.Presence
	// Counts returns the control packets of each AS, over all its nodes and their runs.
	Counts(context.Context) (map[region.ASN]Count, error)
	// Hello returns the interval between hellos.
	Hello() time.Duration
	// Close stops everything and deletes the keys and the nodes' state.
	Close() error
}

// Open is Start, or with a plan StartRegions.
func Open(ctx context.Context, g *region.Graph, plan *scenario.Plan, options Options) (Live, error) {
	if plan != nil {
		return StartRegions(ctx, plan, options)
	}
	return Start(ctx, g, options)
}

// Lab is a running region.
type Lab struct {
	*core
	*part
}

// Start makes keys, publishes g as version 1, starts the nodes and waits until they have settled.
func Start(ctx context.Context, g *region.Graph, options Options) (*Lab, error) {
	name := cmp.Or(g.Header().Region, "lab")
	c := newCore(options, nil, name)
	l := &Lab{c, c.parts[name]}
	var err error
	if c.routers, err = newRouters(g, options); err != nil {
		return nil, err
	}
	if err := c.start(ctx, l, g, TopologyOf(g, name)); err != nil {
		return nil, err
	}
	return l, nil
}

// Node returns the node of an AS if it runs in this process, and else nil. It is safe for concurrent use.
func (l *Lab) Node(a region.ASN) *node.Node {
	n, _ := l.running(l.here(a))
	if n, ok := n.(*localNode); ok {
		return n.node
	}
	return nil
}

// WithBGP returns g with the ASes active that are to run BGP.
func WithBGP(g *region.Graph, bgp []region.ASN) (*region.Graph, error) {
	return WithActive(g, slices.Concat(activeASes(g), bgp))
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
