package remote

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// scenario.Target documents the methods in this file and in observe.go.
var _ scenario.Target = (*Run)(nil)

// SetLink sets faults at both ends, so that a cut holds while one of them starts again.
func (r *Run) SetLink(ctx context.Context, from, to region.ASN, c faultnet.Conditions) error {
	if r.clients[from] == nil || r.clients[to] == nil {
		return nil // A partition names the links of passive ASes too.
	}
	r.conditions[direction{from, to}] = c
	r.settler.Disturb(from, to)
	return errors.Join(r.tell(ctx, from, to), r.tell(ctx, to, from))
}

// tell gives a node, if it runs, the faults of its border links and of its links to some peers.
func (r *Run) tell(ctx context.Context, a region.ASN, peers ...region.ASN) error {
	req := &adminpb.InjectRequest{Links: slices.Collect(maps.Values(r.borders[a]))}
	for _, peer := range peers {
		in := r.conditions[direction{peer, a}]
		req.Links = append(req.Links, &adminpb.LinkFault{
			Neighbor: uint32(peer), Endpoint: r.clients[peer].Endpoint(),
			Outbound: outbound(r.conditions[direction{a, peer}]),
			// Loss at both ends would count twice.
			Inbound: &adminpb.Conditions{Cut: in.Cut, Mtu: uint32(in.MTU)},
		})
	}
	if r.crashed[a] || len(req.GetLinks()) == 0 {
		return nil
	}
	return r.clients[a].inject(ctx, req)
}

func outbound(c faultnet.Conditions) *adminpb.Conditions {
	ms := func(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
	return &adminpb.Conditions{
		Cut: c.Cut, Loss: c.Loss, DelayMs: ms(c.Delay), JitterMs: ms(c.Jitter), Mtu: uint32(c.MTU),
	}
}

// Crash runs the testbed's command, and checks that the node is gone.
func (r *Run) Crash(ctx context.Context, a region.ASN) error {
	c := r.clients[a]
	if err := r.count(ctx, c); err != nil {
		return err
	}
	// Even a command that fails may have killed it.
	r.crashed[a] = true
	if err := r.bed.Do(ctx, testbed.Crash, c.Service); err != nil {
		return err
	}
	r.banked += r.packets[a]
	delete(r.packets, a)
	delete(r.pausedUntil, a)
	c.disconnect()
	// This bounds the wait where a dead node's address stays silent.
	const answerLimit = 300 * time.Millisecond
	return retry(ctx, dialLimit, func() error {
		ctx, cancel := context.WithTimeout(ctx, answerLimit)
		defer cancel()
		if _, err := c.status(ctx); err == nil {
			return fmt.Errorf("%v still answers after the crash command", c.Service)
		}
		return nil
	})
}

// Start runs the testbed's command, waits for the node, and gives it its faults again.
func (r *Run) Start(ctx context.Context, a region.ASN, emptyDisk bool) error {
	c := r.clients[a]
	if emptyDisk {
		if err := r.bed.Do(ctx, testbed.Wipe, c.Service); err != nil {
			return err
		}
	}
	if err := startNode(ctx, r.bed, c); err != nil {
		return err
	}
	delete(r.crashed, a)
	r.settler.Disturb(a, 0)
	var peers []region.ASN
	for d := range r.conditions {
		if d.from == a {
			peers = append(peers, d.to)
		} else if d.to == a {
			peers = append(peers, d.from)
		}
	}
	return r.tell(ctx, a, peers...)
}

func startNode(ctx context.Context, bed *testbed.Testbed, c *client) error {
	if err := bed.Do(ctx, testbed.Start, c.Service); err != nil {
		return err
	}
	c.disconnect()
	err := retry(ctx, startLimit, func() error { _, err := c.status(ctx); return err })
	if err != nil {
		return fmt.Errorf("no answer after the start command: %w", err)
	}
	return nil
}

// Pause has the node hold its packets and timers.
func (r *Run) Pause(ctx context.Context, a region.ASN, d time.Duration) error {
	c := r.clients[a]
	if err := r.count(ctx, c); err != nil {
		return err
	}
	if err := c.inject(ctx, &adminpb.InjectRequest{PauseMs: uint32(max(1, d.Milliseconds()))}); err != nil {
		return err
	}
	if until := time.Now().Add(d); until.After(r.pausedUntil[a]) {
		r.pausedUntil[a] = until
	}
	r.settler.Disturb(a, 0)
	return nil
}

// awaitPause returns when a node can answer again.
func (r *Run) awaitPause(ctx context.Context, a region.ASN) error {
	if left := time.Until(r.pausedUntil[a]); left > 0 {
		return quicnet.Sleep(ctx, left)
	}
	return nil
}

// Drain calls the node's admin API.
func (r *Run) Drain(ctx context.Context, a, neighbor region.ASN, drained bool) error {
	if err := r.awaitPause(ctx, a); err != nil {
		return err
	}
	// A call that fails may still have taken effect, and the node stores a drain.
	c, d := r.clients[a], direction{a, neighbor}
	if drained {
		r.drained[d] = true
	}
	_, err := call(context.WithoutCancel(ctx), c, c.api.Drain, &adminpb.DrainRequest{
		Neighbor: uint32(neighbor), Drained: drained, Force: true,
	})
	if err == nil && !drained {
		delete(r.drained, d)
	}
	return err
}

// SetDistributor crashes or starts every distributor.
func (r *Run) SetDistributor(ctx context.Context, up bool) error {
	if up {
		err := startDistributors(ctx, r.bed)
		r.distributorDown = err != nil
		return err
	}
	r.distributorDown = true
	var err error
	for _, d := range r.bed.Distributors {
		err = errors.Join(err, r.bed.Do(ctx, testbed.Crash, d))
	}
	return err
}

// startDistributors returns once one of them answers.
func startDistributors(ctx context.Context, bed *testbed.Testbed) (err error) {
	for _, d := range bed.Distributors {
		err = errors.Join(err, bed.Do(ctx, testbed.Start, d))
	}
	if err != nil {
		return err
	}
	return AwaitDistributor(ctx, bed)
}

// AwaitDistributor returns once one answers.
func AwaitDistributor(ctx context.Context, bed *testbed.Testbed) error {
	p, err := bed.Parts()[0].Publisher()
	if err != nil {
		return err
	}
	defer p.Close()
	return retry(ctx, startLimit, func() error { _, err := p.History(ctx, graphsync.Graph); return err })
}

// Publish uploads a graph under the number that follows the testbed's own.
func (r *Run) Publish(ctx context.Context, g *region.Graph) error {
	signed, err := r.bed.Sign(g, r.first+g.Header().Sequence-1)
	if err != nil {
		return err
	}
	p, err := r.bed.Publisher()
	if err != nil {
		return err
	}
	defer p.Close()
	latest, err := p.Fetch(ctx, graphsync.Graph, 0)
	if err != nil {
		return err
	}
	base := graphsync.VersionOf(latest)
	if base.Sequence >= signed.Version().Sequence {
		return fmt.Errorf("someone else has published graph %d during the scenario", base.Sequence)
	}
	r.published = signed.Version().Sequence
	return p.Upload(ctx, graphsync.Graph, signed.Bytes(), base)
}

// Wait lets time pass.
func (r *Run) Wait(ctx context.Context, d time.Duration) error { return quicnet.Sleep(ctx, d) }
