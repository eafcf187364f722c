package lab

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/region"
)

// Regions is a lab of several regions with one distributor.
type Regions struct {
	*core
	*scenario.RegionsTarget
}

// StartRegions is Start for a graph that is split into regions.
func StartRegions(ctx context.Context, plan *scenario.Plan, options Options) (*Regions, error) {
	c := newCore(options, plan, slices.Collect(maps.Keys(plan.Layout().Graphs))...)
	l := &Regions{c, scenario.NewRegionsTarget(plan, backend{c})}
	if err := c.start(ctx, l, plan.First(), topologyOfRegions(plan.Layout())); err != nil {
		return nil, err
	}
	return l, nil
}

// backend is the scenario.Backend of a lab.
type backend struct{ *core }

func (b backend) Part(name string) scenario.Target { return b.parts[name] }

func (b backend) SetLayout(ctx context.Context, layout *directory.Layout) error {
	d, err := layout.Addressed(b.keys, func(p directory.Presence) string {
		if !flood.Active(layout.Graphs[p.Region], p.AS) {
			return ""
		}
		return b.platform.Endpoint(p)
	})
	for _, r := range b.parts {
		if err == nil {
			_, err = r.publisher.PublishNext(ctx, graphsync.Directory, d)
		}
	}
	return err
}

func (b backend) SetBorder(from, to directory.Presence, c faultnet.Conditions) error {
	return b.setLink(context.Background(), from, to, c)
}

func (b backend) SetDistributor(_ context.Context, up bool) error { return b.setDistributor(up) }

func (b backend) Wait(ctx context.Context, d time.Duration) error { return quicnet.Sleep(ctx, d) }

func (b backend) Settle(ctx context.Context, w *scenario.World, works scenario.Works) error {
	return b.settle(ctx, expectation{world: w, works: works, directory: true})
}

func (b backend) ProbeFrom(ctx context.Context, from directory.Presence, to region.ASN) (scenario.Delivery, error) {
	return b.parts[from.Region].Probe(ctx, from.AS, to)
}
