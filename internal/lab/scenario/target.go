// Package scenario reads scripts of failures and expectations, and runs them on
// a Target: the simulator, or a lab of live nodes. The Runner tracks the true
// state of the world, so that a Target only has to do as it is told.
package scenario

import (
	"context"
	"errors"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/region"
)

// Target is a running region. It begins with the first graph installed under
// sequence 1, a node running for each active AS, and the distributor up. Only
// Wait and Settle wait for the nodes to react. A Runner makes one call at a time.
type Target interface {
	// SetLink sets the conditions of one direction of a link. They outlast
	// crashes and graph versions, and either AS may be yet to come.
	SetLink(ctx context.Context, from, to region.ASN, c faultnet.Conditions) error
	// Crash kills a running node without a goodbye.
	Crash(ctx context.Context, a region.ASN) error
	// Start starts a node that is not running, from its disk or from an empty one.
	Start(ctx context.Context, a region.ASN, emptyDisk bool) error
	// Pause freezes a running node for a time, and returns at once.
	Pause(ctx context.Context, a region.ASN, d time.Duration) error
	// Drain makes a running node take its link to a neighbour out of service, or
	// put it back. Neighbour 0 is a switch of its own, for all links at once. A
	// call may repeat what is so already, as after each Start.
	Drain(ctx context.Context, a, neighbor region.ASN, drained bool) error
	// SetDistributor stops the distributor, or starts it again from its disk.
	SetDistributor(ctx context.Context, up bool) error
	// Publish hands the next graph, already numbered, to the distributor, which is
	// up. Calls to Start follow for the ASes that it adds, and to Crash for those
	// that it removes.
	Publish(ctx context.Context, g *region.Graph) error
	// Wait lets time pass.
	Wait(ctx context.Context, d time.Duration) error
	// Settle waits until every change is noticed and no control packet is in
	// flight. When it gives up, its error wraps ErrUnsettled.
	Settle(ctx context.Context, w *World) error
	// Sequence returns that of a running node's graph, or 0 if it has none.
	Sequence(ctx context.Context, a region.ASN) (uint64, error)
	// Table returns the table for a running node's own traffic. The node has a graph.
	Table(ctx context.Context, a region.ASN) (Table, error)
	// Packets returns the number of link-down packets, link-up packets and cluster
	// records sent so far. It never falls, even when a node crashes.
	Packets(ctx context.Context) (int, error)
}

// ErrUnsettled says that a Target did not come to rest within its bound. It
// counts as a failed expectation.
var ErrUnsettled = errors.New("the region did not settle")

// Table returns a node's first hops to a destination, ascending, with or
// without p2pbkup arcs. They are empty if the node does not reach it.
type Table func(to region.ASN, backup bool) []region.ASN

// Delivery is the fate of a probe.
type Delivery struct {
	Delivered bool
	// Detail gives the path taken, or where and why the probe was dropped.
	Detail string
}

// Prober is a Target that can run "expect delivered" and "expect dropped".
type Prober interface {
	Probe(ctx context.Context, from, to region.ASN) (Delivery, error)
}

// Borders is a Target with several regions.
type Borders interface {
	// CheckBorder returns an error unless a border link joins a and b.
	CheckBorder(a, b directory.Presence) error
	// SetBorder cuts a border link both ways, or mends it.
	SetBorder(ctx context.Context, a, b directory.Presence, up bool) error
}
