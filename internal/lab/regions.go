package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
	"github.com/dtia-routing/dtia/region"
)

// Regions is a lab of several regions with one distributor.
type Regions struct {
	*scenario.RegionsTarget
	live *backend
}

// backend is the scenario.Backend of live nodes.
type backend struct {
	shared  *distribution
	timers  node.Timers
	labs    map[string]*Lab
	layout  atomic.Pointer[directory.Layout]
	settler *Settler
}

// StartRegions is Start for a graph that is split into regions.
func StartRegions(ctx context.Context, plan *scenario.Plan, options Options) (*Regions, error) {
	layout := plan.Layout()
	nodes, links := 0, len(layout.Private)
	for _, r := range layout.Regions {
		n, l := size(layout.Graphs[r.Name])
		nodes, links = nodes+n, links+l+len(r.Presences)*len(layout.Regions)/2
	}
	timers, err := timersFor(nodes, links, options.Hello)
	if err != nil {
		return nil, err
	}
	b := &backend{timers: timers, labs: map[string]*Lab{}, settler: new(Settler)}
	if b.shared, err = newDistribution(options, slices.Sorted(maps.Keys(layout.Graphs))...); err != nil {
		return nil, err
	}
	for name, g := range layout.Graphs {
		b.labs[name] = newLab(b.shared, name, timers, b.settler)
		if err == nil {
			err = b.labs[name].start(ctx, g)
		}
	}
	if err == nil {
		err = b.SetLayout(ctx, layout)
	}
	if err != nil {
		return nil, errors.Join(err, b.close())
	}
	return &Regions{scenario.NewRegionsTarget(plan, b), b}, nil
}

func (b *backend) Part(name string) scenario.Target { return b.labs[name] }

func (b *backend) SetLayout(ctx context.Context, layout *directory.Layout) error {
	b.layout.Store(layout)
	d, err := layout.Addressed(b.shared.keys, func(p directory.Presence) string {
		if !flood.Active(layout.Graphs[p.Region], p.AS) {
			return ""
		}
		return b.labs[p.Region].hosts[p.AS].addr().String()
	})
	for _, l := range b.labs {
		if err == nil {
			_, err = l.publisher.PublishNext(ctx, graphsync.Directory, d)
		}
	}
	return err
}

func (b *backend) SetBorder(from, to directory.Presence, c faultnet.Conditions) error {
	sender, errSender := b.labs[from.Region].host(from.AS)
	receiver, errReceiver := b.labs[to.Region].host(to.AS)
	if err := errors.Join(errSender, errReceiver); err != nil {
		return err
	}
	sender.conn.SetOutbound(receiver.addr(), c)
	b.settler.Disturb(from.AS, to.AS)
	return nil
}

func (b *backend) SetDistributor(_ context.Context, up bool) error { return b.shared.set(up) }

func (b *backend) Wait(ctx context.Context, d time.Duration) error { return quicnet.Sleep(ctx, d) }

func (b *backend) Settle(ctx context.Context, w *scenario.World, works scenario.Works) error {
	observers := map[directory.Presence]Observer{}
	for name, l := range b.labs {
		for a, n := range l.Nodes() {
			observers[directory.Presence{AS: a, Region: name}] = n.Admin()
		}
	}
	return b.settler.wait(ctx, observers, expectation{w, works, true}, SettleLimit(b.timers))
}

func (b *backend) ProbeFrom(ctx context.Context, from directory.Presence, to region.ASN) (scenario.Delivery, error) {
	return b.labs[from.Region].Probe(ctx, from.AS, to)
}

func (b *backend) close() (err error) {
	for _, l := range b.labs {
		l.silence()
	}
	for _, l := range b.labs {
		err = errors.Join(err, l.stop())
	}
	return errors.Join(err, b.shared.close())
}

// Admin returns the API of a node. With no region it is the AS's node at home.
func (r *Regions) Admin(p directory.Presence) (adminpbconnect.NodeServiceHandler, error) {
	home, _ := r.live.layout.Load().Home(p.AS)
	l := r.live.labs[cmp.Or(p.Region, home)]
	if l == nil {
		return nil, fmt.Errorf("the lab has no node for %v", p)
	}
	return l.Admin(p)
}

// Presences lists every node, running or crashed.
func (r *Regions) Presences() (all []directory.Presence) {
	for _, name := range slices.Sorted(maps.Keys(r.live.labs)) {
		all = append(all, r.live.labs[name].Presences()...)
	}
	return all
}

// TakeTold returns the ASes of which any node has received control packets since the last call.
func (r *Regions) TakeTold() (told []region.ASN) {
	for _, l := range r.live.labs {
		told = append(told, l.TakeTold()...)
	}
	slices.Sort(told)
	return slices.Compact(told)
}

// Lab returns one region.
func (r *Regions) Lab(name string) *Lab { return r.live.labs[name] }

// Hello returns the interval between hellos.
func (r *Regions) Hello() time.Duration { return time.Duration(r.live.timers.HelloInterval) }

// Close stops everything and deletes the keys and the nodes' state.
func (r *Regions) Close() error { return r.live.close() }
