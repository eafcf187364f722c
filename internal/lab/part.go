package lab

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// part is one region of a lab. It is a scenario.Target, and that interface documents its methods.
type part struct {
	lab       *core
	name      string
	authority *pki.Authority
	publisher *publisher.Publisher
	published region.Version
}

func (r *part) here(a region.ASN) directory.Presence {
	return directory.Presence{AS: a, Region: r.name}
}

func (r *part) stateDir(a region.ASN) string {
	return filepath.Join(r.lab.dir, "nodes", r.name, a.String())
}

func (r *part) SetLink(ctx context.Context, from, to region.ASN, c faultnet.Conditions) error {
	return r.lab.setLink(ctx, r.here(from), r.here(to), c)
}

func (r *part) Crash(ctx context.Context, a region.ASN) error {
	if r.lab.routers.has(a) {
		r.lab.routers.crash(a)
		return nil
	}
	p := r.here(a)
	n, err := r.lab.running(p)
	if err != nil {
		return err
	}
	r.lab.setNode(p, nil)
	if err := n.Kill(ctx); err != nil {
		return err
	}
	count, err := n.Count(ctx)
	r.lab.retired[p] = r.lab.retired[p].plus(count)
	return err
}

func (r *part) Start(ctx context.Context, a region.ASN, emptyDisk bool) error {
	if r.lab.routers.has(a) {
		return r.lab.routers.start(ctx, a)
	}
	if emptyDisk {
		if err := os.RemoveAll(r.stateDir(a)); err != nil {
			return err
		}
	}
	return r.startNode(ctx, a, r.lab.timers)
}

func (r *part) startNode(ctx context.Context, a region.ASN, timers node.Timers) error {
	if err := r.authority.Ensure(pki.Node, a); err != nil {
		return err
	}
	config := node.Config{
		ASN: a, Keys: string(r.lab.keys(r.name)), StateDir: r.stateDir(a), Distributors: r.lab.distributors(),
		Timers: timers, Logger: r.lab.options.Logger, OnEvent: r.lab.options.OnEvent,
		BGP: r.lab.routers.gatewayConfig(a),
	}
	if r.lab.options.Tunnel {
		config.Tunnel = new(node.Tunnel)
	}
	if note := r.lab.options.onEventIn; note != nil {
		config.OnEvent = func(e *adminpb.Event) { note(r.name, e) }
	}
	n, err := r.lab.platform.Start(ctx, r.here(a), config)
	if err != nil {
		return fmt.Errorf("starting %v: %w", a, err)
	}
	r.lab.setNode(r.here(a), n)
	return nil
}

func (r *part) Pause(ctx context.Context, a region.ASN, d time.Duration) error {
	r.lab.routers.doubt(d)
	if r.lab.routers.has(a) {
		return r.lab.routers.router(a).Pause(ctx, d)
	}
	n, err := r.lab.running(r.here(a))
	if err != nil {
		return err
	}
	r.lab.settler.Disturb(a, 0)
	return n.Pause(ctx, d)
}

func (r *part) Drain(ctx context.Context, a, neighbor region.ASN, drained bool) error {
	admin, err := r.lab.Admin(r.here(a))
	if err == nil {
		_, err = admin.Drain(ctx, &adminpb.DrainRequest{Neighbor: uint32(neighbor), Drained: drained, Force: true})
	}
	return err
}

func (r *part) SetDistributor(_ context.Context, up bool) error { return r.lab.setDistributor(up) }

func (r *part) Publish(ctx context.Context, g *region.Graph) error {
	t := TopologyOf(g, r.name)
	if r.lab.plan != nil {
		t = topologyOfRegions(r.lab.plan.Layout())
	}
	if err := r.lab.extend(t); err != nil {
		return err
	}
	return r.publish(ctx, g)
}

func (r *part) Wait(ctx context.Context, d time.Duration) error { return quicnet.Sleep(ctx, d) }

func (r *part) Settle(ctx context.Context, w *scenario.World) error {
	return r.lab.settle(ctx, oneRegion(w))
}

func (r *part) Sequence(ctx context.Context, a region.ASN) (uint64, error) {
	if r.lab.routers.has(a) {
		return r.published.Sequence, nil
	}
	admin, err := r.lab.Admin(r.here(a))
	if err != nil {
		return 0, err
	}
	res, err := admin.Neighbors(ctx, &adminpb.NeighborsRequest{})
	return res.GetGraph().GetSequence(), err
}

func (r *part) Table(ctx context.Context, a region.ASN) (scenario.Table, error) {
	if r.lab.routers.has(a) {
		return r.lab.routers.router(a).Table(ctx)
	}
	n, err := r.lab.running(r.here(a))
	if err != nil {
		return nil, err
	}
	return n.Table(ctx)
}

func (r *part) Packets(ctx context.Context) (total int, err error) {
	counts, err := r.lab.countsIn(ctx, r.name)
	for _, c := range counts {
		total += c.Sent
	}
	return total, err
}

func (r *part) Probe(ctx context.Context, from, to region.ASN) (scenario.Delivery, error) {
	admin, err := r.lab.Admin(r.here(from))
	if err != nil {
		return scenario.Delivery{}, err
	}
	return Probe(ctx, admin, to)
}
