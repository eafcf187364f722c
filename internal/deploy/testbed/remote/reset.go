package remote

import (
	"context"
	"errors"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

// Reset brings a testbed back to where a scenario can begin, whoever has changed
// it: it starts what does not run, publishes the testbed's graph, and ends every
// drain and injected fault.
func Reset(ctx context.Context, bed *testbed.Testbed) error {
	clients, err := newClients(bed)
	if err != nil {
		return err
	}
	unlock, err := bed.Lock()
	if err != nil {
		return err
	}
	canStart := bed.Can(testbed.Start) == nil
	if canStart {
		err = startDistributors(ctx, bed)
	}
	if err == nil {
		_, err = bed.PublishAll(ctx)
	}
	return errors.Join(err, each(clients, func(_ int, c *client) error {
		defer c.disconnect()
		if bed.AllowFaults {
			// This wakes a paused node. One that does not run is dealt with next.
			_, _ = call(ctx, c, c.api.Inject, &adminpb.InjectRequest{})
		}
		if _, err := c.status(ctx); err != nil && canStart {
			if err := startNode(ctx, bed, c); err != nil {
				return err
			}
		}
		return resetNode(ctx, c)
	}), unlock())
}

func resetNode(ctx context.Context, c *client) error {
	if _, err := call(ctx, c, c.api.Drain, &adminpb.DrainRequest{}); err != nil {
		return err
	}
	res, err := c.neighbors(ctx)
	for _, n := range res.GetNeighbors() {
		var errFault, errDrain error
		if n.GetFaultInjected() {
			_, errFault = call(ctx, c, c.api.SetLink, &adminpb.SetLinkRequest{Neighbor: n.GetAsn()})
		}
		if n.GetState() != adminpb.LinkState_LINK_STATE_UP && n.GetState() != adminpb.LinkState_LINK_STATE_PASSIVE {
			_, errDrain = call(ctx, c, c.api.Drain, &adminpb.DrainRequest{Neighbor: n.GetAsn()})
		}
		err = errors.Join(err, errFault, errDrain)
	}
	return err
}
