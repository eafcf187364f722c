package sim

import (
	"context"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Regions is a scenario.Backend with a Sim for each region, and that interface
// documents its methods. No control packet crosses a border, so the regions run
// side by side, on one clock. A border link's state is that of the last Settle, and its ends
// exchange their sets after each Wait and Settle.
type Regions struct {
	layout *directory.Layout
	sims   map[string]*Sim
	works  scenario.Works
	exchanges
	carrier *carrier // nil until there is traffic
}

// NewRegions returns regions at rest.
func NewRegions(layout *directory.Layout, options Options) (*Regions, error) {
	r := &Regions{layout: layout, sims: map[string]*Sim{}, works: func(_, _ directory.Presence) bool { return true }}
	clock := new(queue)
	for name, g := range layout.Graphs {
		var err error
		if r.sims[name], err = New(g, options); err != nil {
			return nil, err
		}
		r.sims[name].queue = clock
	}
	r.exchanges = newExchanges()
	r.startExchanges()
	r.exchangeAll()
	return r, nil
}

// each acts on every region, and then lets the borders follow.
func (r *Regions) each(do func(*Sim) error) error {
	if r.carrier != nil {
		r.carrier.reviewBorders()
	}
	for _, entry := range r.layout.Regions {
		if err := do(r.sims[entry.Name]); err != nil {
			return err
		}
	}
	r.exchangeAll()
	return nil
}

// Part returns one region's Sim.
func (r *Regions) Part(name string) scenario.Target { return r.sims[name] }

// SetLayout gives every node the new directory at once.
func (r *Regions) SetLayout(_ context.Context, layout *directory.Layout) error {
	r.layout = layout
	r.startExchanges()
	return nil
}

// SetBorder has nothing to do, as the next Settle brings the state of each border.
func (r *Regions) SetBorder(_, _ directory.Presence, _ faultnet.Conditions) error { return nil }

// SetDistributor acts on every region.
func (r *Regions) SetDistributor(ctx context.Context, up bool) error {
	return r.each(func(s *Sim) error { return s.SetDistributor(ctx, up) })
}

// Wait lets time pass in every region.
func (r *Regions) Wait(ctx context.Context, d time.Duration) error {
	end := r.sims[r.layout.Regions[0].Name].now + d
	return r.each(func(s *Sim) error { return s.Wait(ctx, end-s.now) })
}

// Settle runs every region until nothing is left to happen.
func (r *Regions) Settle(ctx context.Context, w *scenario.World, works scenario.Works) error {
	r.works = works
	return r.each(func(s *Sim) error { return s.Settle(ctx, w) })
}

// ProbeFrom sends a plain probe.
func (r *Regions) ProbeFrom(ctx context.Context, from directory.Presence, to region.ASN) (scenario.Delivery, error) {
	res, err := r.Send(ctx, from, forward.Request{To: to})
	return scenario.DeliveryOf(res), err
}

// Send sends a probe.
func (r *Regions) Send(
	ctx context.Context, from directory.Presence, req forward.Request,
) (*adminpb.ProbeResponse, error) {
	return medium{router: r.router, cross: func(ctx context.Context, from, to directory.Presence) (bool, error) {
		if from.Region != to.Region {
			return r.works(from, to), nil
		}
		return r.sims[from.Region].cross(ctx, from.AS, to.AS)
	}}.carry(ctx, from, req)
}

func (r *Regions) router(at directory.Presence) forward.Router {
	router := r.sims[at.Region].router(at.AS)
	within := router.Live
	router.Borders, router.Live = borders{r, at, r.layout.Directory}, func(p directory.Presence) bool {
		if p.Region == at.Region {
			return within(p)
		}
		return r.works(at, p) && r.running(p)
	}
	return router
}

// NewTarget returns a Sim on g, or the regions of a plan if that is not nil.
func NewTarget(g *region.Graph, plan *scenario.Plan, options Options) (scenario.Target, error) {
	if plan == nil {
		return New(g, options)
	}
	backend, err := NewRegions(plan.Layout(), options)
	return scenario.NewRegionsTarget(plan, backend), err
}
