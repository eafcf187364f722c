package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// startAll brings the nodes up a few at a time, each with its sessions, since a
// thousand handshakes at once would time out and start again without end. The
// higher AS of a link goes first, so that it answers when the lower one dials,
// and no link runs out of grace time meanwhile.
func (l *Lab) startAll(ctx context.Context, ases []region.ASN) error {
	patient := l.timers
	patient.Grace = node.Duration(time.Hour)
	starting, ctx := errgroup.WithContext(ctx)
	starting.SetLimit(8)
	for _, a := range slices.Backward(ases) {
		starting.Go(func() error {
			if err := cmp.Or(ctx.Err(), l.startNode(a, patient)); err != nil {
				return err
			}
			return l.awaitDialed(ctx, a)
		})
	}
	if err := starting.Wait(); err != nil {
		return err
	}
	for a, n := range l.Nodes() {
		if err := n.Reload(l.nodeConfig(a, l.timers)); err != nil {
			return err
		}
	}
	return nil
}

// awaitDialed waits until a node has its graph, and the links that it dials are up.
func (l *Lab) awaitDialed(ctx context.Context, a region.ASN) error {
	n, err := l.Node(a)
	for deadline := time.Now().Add(SettleLimit(l.timers)); err == nil; err = quicnet.Sleep(ctx, 5*time.Millisecond) {
		res, err := n.Admin().Neighbors(ctx, &adminpb.NeighborsRequest{})
		if err != nil || res.GetGraph() != nil && l.hasPrefixes(ctx, n) &&
			!slices.ContainsFunc(res.GetNeighbors(), func(n *adminpb.Neighbor) bool {
				return n.GetAsn() > uint32(a) && n.GetState() == adminpb.LinkState_LINK_STATE_STARTING
			}) {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("%v did not come up within %v; the machine may be too busy for this lab",
				a, SettleLimit(l.timers))
		}
	}
	return err
}

func (l *Lab) hasPrefixes(ctx context.Context, n *node.Node) bool {
	if l.shared.options.Prefixes == nil {
		return true
	}
	_, err := n.Admin().Lookup(ctx, &adminpb.LookupRequest{Address: "::"})
	return err == nil
}

// startNode starts the node of an AS that has a host.
func (l *Lab) startNode(a region.ASN, timers node.Timers) error {
	if err := errors.Join(l.authority.Ensure(pki.Node, a), l.hosts[a].revive()); err != nil {
		return err
	}
	n, err := node.Start(l.nodeConfig(a, timers))
	if err == nil {
		l.setNode(a, n)
	}
	return err
}

func (l *Lab) nodeConfig(a region.ASN, timers node.Timers) node.Config {
	return node.Config{
		ASN: a, Keys: string(l.keys()), StateDir: l.stateDir(a), Distributors: l.shared.addresses(),
		Timers: timers, Conn: l.hosts[a].conn, Logger: l.shared.options.logger(),
		OnEvent: func(e *adminpb.Event) {
			l.tally.note(e)
			if l.shared.options.OnEvent != nil {
				l.shared.options.OnEvent(e)
			}
		},
	}
}
