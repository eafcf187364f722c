package remote

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

// A node ends its faults by itself when it has heard nothing for leaseMs.
const (
	leaseMs    = 5000
	renewPause = time.Second
)

var errLapsed = errors.New("its injected faults ended early, because it restarted or was out of reach")

// lease keeps a node's faults in force.
type lease struct {
	stop     context.CancelFunc
	renewing sync.WaitGroup
	lapsed   atomic.Bool
}

// inject sets faults that last until release, or until soon after this process ends.
func (c *client) inject(ctx context.Context, req *adminpb.InjectRequest) error {
	// A call that is given up halfway could take effect after the release.
	ctx, req.LeaseMs = context.WithoutCancel(ctx), leaseMs
	res, err := call(ctx, c, c.api.Inject, req)
	switch {
	case err != nil:
		return err
	case c.lease != nil && !res.GetRenewed():
		return c.blame(errLapsed)
	case c.lease != nil:
		return nil
	}
	l := new(lease)
	var held context.Context
	held, l.stop = context.WithCancel(ctx)
	l.renewing.Go(func() {
		for quicnet.Sleep(held, renewPause) == nil {
			// After an error the next answer tells whether the lease has held.
			res, err := call(held, c, c.api.Inject, &adminpb.InjectRequest{LeaseMs: leaseMs})
			if err == nil && !res.GetRenewed() {
				l.lapsed.Store(true)
			}
		}
	})
	c.lease = l
	return nil
}

// checkLease returns an error if the node has been without its faults.
func (c *client) checkLease() error {
	if c.lease != nil && c.lease.lapsed.Load() {
		return c.blame(errLapsed)
	}
	return nil
}

// release ends the node's faults.
func (c *client) release(ctx context.Context) {
	if c.stopRenewing() {
		_, _ = call(ctx, c, c.api.Inject, &adminpb.InjectRequest{}) // Failing that, the lease runs out.
	}
}

// stopRenewing reports whether there was a lease.
func (c *client) stopRenewing() bool {
	l := c.lease
	c.lease = nil
	if l != nil {
		l.stop()
		l.renewing.Wait()
	}
	return l != nil
}
