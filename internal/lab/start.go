package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

const (
	// startingAtOnce bounds the nodes that are getting their graph and their first sessions.
	startingAtOnce   = 8
	progressInterval = 3 * time.Second
)

// start brings up a lab on g, whose Target is target. After an error the lab is closed.
func (c *core) start(ctx context.Context, target scenario.Target, g *region.Graph, t Topology) (err error) {
	if _, err := g.Hierarchy(); err != nil {
		return err
	}
	if c.timers, err = timersFor(t, c.options.Hello); err != nil {
		return err
	}
	if c.routers != nil {
		c.routers.hello, t.BGP = c.Hello(), c.routers.ases
	}
	if script := c.options.Script; script != nil {
		if err := script.Supported(target); err != nil {
			return err
		}
	}
	stopReporting := c.reportProgress(len(t.nodes()))
	err = c.build(ctx, g, t)
	if err == nil {
		err = target.Settle(ctx, scenario.NewWorld(g))
	}
	stopReporting()
	switch started := len(c.Presences()); {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		err = fmt.Errorf("stopped after starting %d of %d nodes: %w", started, len(t.nodes()), context.Cause(ctx))
	case errors.Is(err, scenario.ErrUnsettled):
		err = fmt.Errorf("gave up after starting %d of %d nodes: %w\nThe machine may be too busy for hellos every %v: "+
			"raise --hello, or run fewer nodes with --active", started, len(t.nodes()), err, c.Hello())
	}
	return errors.Join(err, c.Close())
}

func (c *core) build(ctx context.Context, g *region.Graph, t Topology) (err error) {
	if c.dir, err = c.platform.Open(); err != nil {
		return err
	}
	if err := c.startDistribution(); err != nil {
		return err
	}
	if err := c.extend(t); err != nil {
		return err
	}
	for name, r := range c.parts {
		if c.plan != nil {
			g = c.plan.Layout().Graphs[name]
		}
		if err := r.publish(ctx, g); err != nil {
			return err
		}
	}
	if c.routers != nil {
		if err := c.routers.startAll(ctx); err != nil {
			return err
		}
	}
	if err := c.startAll(ctx, t.nodes()); err != nil || c.plan == nil {
		return err
	}
	return backend{c}.SetLayout(ctx, c.plan.Layout())
}

// startAll brings the nodes up a few at a time, each with its sessions, since a thousand handshakes at once would
// time out and start again without end. The higher AS of a link goes first, so that it answers when the lower one
// dials, and no link runs out of grace time meanwhile.
func (c *core) startAll(ctx context.Context, nodes []directory.Presence) error {
	patient := c.timers
	patient.Grace = node.Duration(24 * time.Hour)
	slices.SortStableFunc(nodes, func(a, b directory.Presence) int { return cmp.Compare(b.AS, a.AS) })
	starting, startingCtx := errgroup.WithContext(ctx)
	starting.SetLimit(startingAtOnce)
	var errPace error
	for _, p := range nodes {
		if errPace = c.awaitHeadroom(startingCtx); errPace != nil {
			break
		}
		starting.Go(func() error {
			if err := c.parts[p.Region].startNode(startingCtx, p.AS, patient); err != nil {
				return err
			}
			return c.awaitDialed(startingCtx, p)
		})
	}
	if err := cmp.Or(starting.Wait(), errPace); err != nil {
		return err
	}
	var reloading errgroup.Group
	reloading.SetLimit(startingAtOnce)
	for _, n := range c.allRunning() {
		if ctx.Err() == nil {
			reloading.Go(func() error { return n.SetTimers(c.timers) })
		}
	}
	return cmp.Or(reloading.Wait(), ctx.Err())
}

// awaitHeadroom waits until a goroutine gets its turn well within a hello interval. More work before that would
// make running nodes miss hellos, and each link that fails makes more work still.
func (c *core) awaitHeadroom(ctx context.Context) error {
	return c.poll(ctx, func() (string, error) {
		began := time.Now()
		runtime.Gosched()
		if lag := time.Since(began); lag > c.Hello()/4 {
			return fmt.Sprintf("each task waits %v for a processor", lag.Round(time.Millisecond)), nil
		}
		return "", nil
	})
}

// awaitDialed waits until a node has its graph, and the links that it dials are up.
func (c *core) awaitDialed(ctx context.Context, p directory.Presence) error {
	return c.poll(ctx, func() (string, error) {
		admin, err := c.Admin(p)
		if err != nil {
			return "", err
		}
		res, err := admin.Neighbors(ctx, &adminpb.NeighborsRequest{})
		if res.GetGraph() == nil {
			return fmt.Sprintf("%v has no graph", p.AS), err
		}
		for _, n := range res.GetNeighbors() {
			dials := n.GetAsn() > uint32(p.AS) && len(n.GetBgp()) == 0
			if dials && n.GetState() == adminpb.LinkState_LINK_STATE_STARTING {
				return fmt.Sprintf("%v has no session with AS%d", p.AS, n.GetAsn()), nil
			}
		}
		return "", nil
	})
}

// reportProgress prints a line now and then, until stop.
func (c *core) reportProgress(total int) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var reporter sync.WaitGroup
	reporter.Go(func() {
		for c.options.Progress != nil && quicnet.Sleep(ctx, progressInterval) == nil {
			if started := len(c.Presences()); started < total {
				fmt.Fprintf(c.options.Progress, "started %d of %d nodes\n", started, total)
			} else if total == 0 {
				fmt.Fprintln(c.options.Progress, "waiting for the BGP daemons")
			} else {
				fmt.Fprintf(c.options.Progress, "started all %d nodes; waiting for their links\n", total)
			}
		}
	})
	return func() {
		cancel()
		reporter.Wait()
	}
}
