package remote

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

var errPublishInRegions = errors.New("with regions, a new graph may need new nodes; use 'generate' and 'up'")

// regions is Run for a testbed with several regions.
type regions struct {
	*scenario.RegionsTarget
	backend *backend
}

// backend is the scenario.Backend of a testbed, and that interface documents its methods.
type backend struct {
	bed *testbed.Testbed
	// runs holds one for each region. They share the settler, and first speaks for the distributors.
	runs    map[string]*Run
	first   *Run
	settler *lab.Settler
}

// openRegions is Open for a testbed with several regions, whose lock the caller holds.
func openRegions(ctx context.Context, bed *testbed.Testbed, script *scenario.Script) (_ Held, err error) {
	homes, err := bed.Homes()
	if err != nil {
		return nil, err
	}
	plan, err := scenario.NewPlan(script.Graph, homes)
	if err != nil {
		return nil, err
	}
	b := &backend{bed: bed, runs: map[string]*Run{}, settler: new(lab.Settler)}
	held := regions{scenario.NewRegionsTarget(plan, b), b}
	injects, errSteps := checkSteps(bed, script)
	if err := errors.Join(errSteps, script.Supported(held)); err != nil {
		return nil, err
	}
	for _, part := range bed.Parts() {
		g := plan.Layout().Graphs[part.Region]
		if g == nil {
			g = script.Graph // checkGraph refuses it.
		}
		if g, err = part.Place(g); err == nil {
			err = checkGraph(part, g)
		}
		if err == nil {
			b.first, err = openRun(ctx, part, g, injects, b.settler)
		}
		if err != nil {
			return nil, errors.Join(err, held.Close())
		}
		b.runs[part.Region] = b.first
	}
	return held, nil
}

func (r regions) Hosts() scenario.Hosts { return hostsOf(r.backend.bed) }

func (r regions) Close() (err error) {
	for _, run := range r.backend.runs {
		err = errors.Join(err, run.Close())
	}
	return err
}

func (b *backend) Part(name string) scenario.Target { return b.runs[name] }

func (b *backend) SetLayout(context.Context, *directory.Layout) error { return errPublishInRegions }

// SetBorder acts at the sender. A cut is set at both ends, so it holds while one of them starts again.
func (b *backend) SetBorder(from, to directory.Presence, c faultnet.Conditions) error {
	run := b.runs[from.Region]
	far, err := b.bed.Node(to)
	if err != nil || run.clients[from.AS] == nil {
		return nil //nolint:nilerr // A partition names the links of passive ASes too.
	}
	if run.borders[from.AS] == nil {
		run.borders[from.AS] = map[directory.Presence]*adminpb.LinkFault{}
	}
	run.borders[from.AS][to] = &adminpb.LinkFault{
		Neighbor: uint32(to.AS), Region: to.Region, Endpoint: far.Endpoint(), Outbound: outbound(c),
	}
	b.settler.Disturb(from.AS, to.AS)
	return run.tell(context.Background(), from.AS)
}

func (b *backend) SetDistributor(ctx context.Context, up bool) error {
	return b.first.SetDistributor(ctx, up)
}

func (b *backend) Wait(ctx context.Context, d time.Duration) error { return b.first.Wait(ctx, d) }

func (b *backend) Settle(ctx context.Context, w *scenario.World, works scenario.Works) error {
	observers := map[directory.Presence]lab.Observer{}
	for name, run := range b.runs {
		part, err := run.observers(ctx)
		if err != nil {
			return err
		}
		for a, o := range part {
			observers[directory.Presence{AS: a, Region: name}] = o
		}
	}
	err := b.settler.WaitRegions(ctx, observers, w, works, lab.SettleLimit(b.first.timers))
	for _, run := range b.runs {
		err = errors.Join(err, run.checkLeases())
	}
	return err
}

func (b *backend) ProbeFrom(ctx context.Context, from directory.Presence, to region.ASN) (scenario.Delivery, error) {
	run := b.runs[from.Region]
	if run == nil {
		return scenario.Delivery{}, fmt.Errorf("%v has no node", from)
	}
	return run.Probe(ctx, from.AS, to)
}
