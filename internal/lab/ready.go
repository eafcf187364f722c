package lab

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

// settle waits until the nodes are at rest, and then until each has the prefix map and has given its host routes.
// BGP comes last, since gateways announce what they then know.
func (c *core) settle(ctx context.Context, want expectation) error {
	nodes, observers := c.allRunning(), map[directory.Presence]Observer{}
	for p, n := range nodes {
		var err error
		if observers[p], err = n.Admin(); err != nil {
			return err
		}
	}
	if err := c.settler.wait(ctx, observers, want, SettleLimit(c.timers)); err != nil {
		return err
	}
	for p, n := range nodes {
		err := n.CatchUp(ctx)
		// Without the distributor, a node that lost its disk may have no way to the prefix map.
		if err == nil && c.prefixes.Len() > 0 && want.world.DistributorUp() {
			err = c.poll(ctx, func() (string, error) { return c.lacksRoutes(ctx, p) })
		}
		if err != nil {
			return err
		}
	}
	if c.routers == nil {
		return nil
	}
	if err := c.settleBGP(ctx, want.world); err != nil {
		return err
	}
	// A session may have ended and come back meanwhile.
	return c.settler.wait(ctx, observers, want, SettleLimit(c.timers))
}

func (c *core) lacksRoutes(ctx context.Context, p directory.Presence) (string, error) {
	admin, err := c.Admin(p)
	if err != nil {
		return "", err
	}
	switch status, err := admin.Status(ctx, &adminpb.StatusRequest{}); {
	case err != nil:
		return "", err
	case int(status.GetPrefixes()) != c.prefixes.Len():
		return fmt.Sprintf("%v lacks the latest prefix map", p), nil
	case status.GetKernel() != nil && !status.GetKernel().GetInSync():
		return fmt.Sprintf("%v has not installed its routes: %q", p, status.GetWarnings()), nil
	}
	return "", nil
}

// poll asks for an obstacle, less and less often, until there is none. It gives up with the last one.
func (c *core) poll(ctx context.Context, obstacle func() (string, error)) error {
	limit := SettleLimit(c.timers)
	for began := time.Now(); ; {
		text, err := obstacle()
		if err = cmp.Or(err, ctx.Err()); err != nil || text == "" {
			return err
		}
		if time.Since(began) > limit {
			return fmt.Errorf("%w within %v: %s", scenario.ErrUnsettled, limit, text)
		}
		if err := quicnet.Sleep(ctx, min(time.Second, 2*time.Millisecond+time.Since(began)/4)); err != nil {
			return err
		}
	}
}
