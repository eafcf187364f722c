package scenario

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/traffic"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/region"
)

// Works reports whether a link between two nodes, in one region or over a border, should be up.
type Works func(a, b directory.Presence) bool

// Backend is what joins the regions: a simulation, or live nodes.
type Backend interface {
	// Part returns one region. Its SetDistributor, Wait and Settle are not called.
	Part(name string) Target
	// SetLayout follows the publishing of each region's new graph.
	SetLayout(ctx context.Context, layout *directory.Layout) error
	// SetBorder sets the conditions of one direction of a border link.
	SetBorder(from, to directory.Presence, c faultnet.Conditions) error
	SetDistributor(ctx context.Context, up bool) error
	Wait(ctx context.Context, d time.Duration) error
	Settle(ctx context.Context, w *World, works Works) error
	ProbeFrom(ctx context.Context, from directory.Presence, to region.ASN) (Delivery, error)
}

// RegionsTarget is a Target over a Backend, and that interface documents most of its methods.
type RegionsTarget struct {
	*Plan
	backend Backend
	// These outlast graph versions, which may give an AS a node in another region.
	conditions map[[2]region.ASN]faultnet.Conditions
	drains     map[[2]region.ASN]bool
	stopped    map[region.ASN]bool
	cutBorders map[[2]directory.Presence]bool // in both directions
}

var _ interface {
	Target
	Regional
	Prober
} = (*RegionsTarget)(nil)

// NewRegionsTarget returns the target of a backend that starts on the plan's layout.
func NewRegionsTarget(plan *Plan, backend Backend) *RegionsTarget {
	return &RegionsTarget{
		Plan: plan, backend: backend, conditions: map[[2]region.ASN]faultnet.Conditions{},
		drains: map[[2]region.ASN]bool{}, stopped: map[region.ASN]bool{}, cutBorders: map[[2]directory.Presence]bool{},
	}
}

func runs(l *directory.Layout, p directory.Presence) bool {
	return l.Graphs[p.Region].Has(p.AS) && flood.Active(l.Graphs[p.Region], p.AS)
}

// everywhere does something in each region that has a node of an AS.
func (t *RegionsTarget) everywhere(a region.ASN, do func(Target) error) error {
	for _, p := range t.Layout().Presences(a) {
		if runs(t.Layout(), p) {
			if err := do(t.backend.Part(p.Region)); err != nil {
				return err
			}
		}
	}
	return nil
}

// SetLink acts on each copy of a link, or on the border link that it is.
func (t *RegionsTarget) SetLink(ctx context.Context, from, to region.ASN, c faultnet.Conditions) error {
	t.conditions[[2]region.ASN{from, to}] = c
	for _, r := range t.Layout().Regions {
		// A node that is behind may still have a link that only an older graph holds.
		if slices.ContainsFunc(t.layouts, func(l *directory.Layout) bool {
			return l.Region(r.Name).Holds(from) && l.Region(r.Name).Holds(to)
		}) {
			if err := t.backend.Part(r.Name).SetLink(ctx, from, to, c); err != nil {
				return err
			}
		}
	}
	a, b := t.Home(from), t.Home(to)
	if _, ok := t.Layout().Border(a, b); ok {
		return t.applyBorder(a, b)
	}
	return nil
}

// SetBorder cuts or mends a border link.
func (t *RegionsTarget) SetBorder(_ context.Context, a, b directory.Presence, up bool) error {
	t.cutBorders[[2]directory.Presence{a, b}], t.cutBorders[[2]directory.Presence{b, a}] = !up, !up
	return errors.Join(t.applyBorder(a, b), t.applyBorder(b, a))
}

// BorderCut reports whether SetBorder has cut a border link.
func (t *RegionsTarget) BorderCut(a, b directory.Presence) bool {
	return t.cutBorders[[2]directory.Presence{a, b}]
}

func (t *RegionsTarget) applyBorder(from, to directory.Presence) error {
	c := t.conditions[[2]region.ASN{from.AS, to.AS}]
	c.Cut = c.Cut || t.cutBorders[[2]directory.Presence{from, to}]
	return t.backend.SetBorder(from, to, c)
}

// Crash kills every node of an AS. One that the latest graph has dropped is gone already.
func (t *RegionsTarget) Crash(ctx context.Context, a region.ASN) error {
	t.stopped[a] = true
	return t.everywhere(a, func(part Target) error { return part.Crash(ctx, a) })
}

// Start starts every node of an AS.
func (t *RegionsTarget) Start(ctx context.Context, a region.ASN, emptyDisk bool) error {
	delete(t.stopped, a)
	return t.everywhere(a, func(part Target) error { return part.Start(ctx, a, emptyDisk) })
}

// Pause freezes every node of an AS.
func (t *RegionsTarget) Pause(ctx context.Context, a region.ASN, d time.Duration) error {
	return t.everywhere(a, func(part Target) error { return part.Pause(ctx, a, d) })
}

// Drain acts at every node of an AS.
func (t *RegionsTarget) Drain(ctx context.Context, a, neighbor region.ASN, drained bool) error {
	t.drains[[2]region.ASN{a, neighbor}] = drained
	return t.everywhere(a, func(part Target) error { return part.Drain(ctx, a, neighbor, drained) })
}

// Publish splits a graph and publishes each part.
func (t *RegionsTarget) Publish(ctx context.Context, g *region.Graph) error {
	old := t.Layout()
	if err := t.add(g); err != nil {
		return err
	}
	layout := t.Layout()
	for _, r := range layout.Regions {
		if err := t.backend.Part(r.Name).Publish(ctx, layout.Graphs[r.Name]); err != nil {
			return err
		}
	}
	if err := t.backend.SetLayout(ctx, layout); err != nil {
		return err
	}
	for _, link := range slices.SortedFunc(maps.Keys(t.conditions), comparePairs) {
		if err := t.SetLink(ctx, link[0], link[1], t.conditions[link]); err != nil {
			return err
		}
	}
	return t.movePresences(ctx, old, layout)
}

func comparePairs(a, b [2]region.ASN) int { return slices.Compare(a[:], b[:]) }

// movePresences stops and starts the nodes that running ASes lose and gain. The runner starts new ASes.
func (t *RegionsTarget) movePresences(ctx context.Context, old, layout *directory.Layout) error {
	for _, r := range layout.Regions {
		part := t.backend.Part(r.Name)
		ases := slices.Concat(old.Graphs[r.Name].ASNs(), layout.Graphs[r.Name].ASNs())
		slices.Sort(ases)
		for _, a := range slices.Compact(ases) {
			p := directory.Presence{AS: a, Region: r.Name}
			var err error
			switch home, known := old.Home(a); {
			case !known || t.stopped[a] || !runs(old, directory.Presence{AS: a, Region: home}) ||
				runs(old, p) == runs(layout, p):
			case runs(old, p):
				err = part.Crash(ctx, a)
			default:
				err = t.startPresence(ctx, part, a)
			}
			if err != nil {
				return fmt.Errorf("%v: %w", p, err)
			}
		}
	}
	return nil
}

func (t *RegionsTarget) startPresence(ctx context.Context, part Target, a region.ASN) error {
	err := part.Start(ctx, a, true)
	for _, key := range slices.SortedFunc(maps.Keys(t.drains), comparePairs) {
		if err == nil && key[0] == a {
			err = part.Drain(ctx, a, key[1], t.drains[key])
		}
	}
	return err
}

// SetDistributor acts on the one distributor of all regions.
func (t *RegionsTarget) SetDistributor(ctx context.Context, up bool) error {
	return t.backend.SetDistributor(ctx, up)
}

// Wait lets time pass.
func (t *RegionsTarget) Wait(ctx context.Context, d time.Duration) error {
	return t.backend.Wait(ctx, d)
}

// Settle waits for every region and border.
func (t *RegionsTarget) Settle(ctx context.Context, w *World) error {
	return t.backend.Settle(ctx, w, t.Works(w))
}

// Network implements Tracing, if the backend does.
func (t *RegionsTarget) Network() traffic.Network {
	if tracing, ok := t.backend.(Tracing); ok {
		return tracing.Network()
	}
	return nil
}

// Works implements Regional.
func (t *RegionsTarget) Works(w *World) Works {
	return func(a, b directory.Presence) bool {
		return w.Works(region.NewLink(a.AS, b.AS)) && !t.cutBorders[[2]directory.Presence{a, b}] &&
			runs(t.Layout(), a) && runs(t.Layout(), b)
	}
}

// Sequence returns that of the AS's node at home.
func (t *RegionsTarget) Sequence(ctx context.Context, a region.ASN) (uint64, error) {
	return t.backend.Part(t.Home(a).Region).Sequence(ctx, a)
}

// Table returns that of the AS's node at home.
func (t *RegionsTarget) Table(ctx context.Context, a region.ASN) (Table, error) {
	return t.backend.Part(t.Home(a).Region).Table(ctx, a)
}

// Packets adds up those of all regions.
func (t *RegionsTarget) Packets(ctx context.Context) (total int, err error) {
	for _, r := range t.Layout().Regions {
		n, err := t.backend.Part(r.Name).Packets(ctx)
		if err != nil {
			return 0, err
		}
		total += n
	}
	return total, nil
}

// Probe sends a probe from the AS's node at home.
func (t *RegionsTarget) Probe(ctx context.Context, from, to region.ASN) (Delivery, error) {
	return t.backend.ProbeFrom(ctx, t.Home(from), to)
}

// Parts returns each region with the versions of its graph.
func (t *RegionsTarget) Parts() []Part {
	var parts []Part
	for _, r := range t.Layout().Regions {
		part := Part{Name: r.Name, Target: t.backend.Part(r.Name)}
		for _, l := range t.layouts {
			part.Graphs = append(part.Graphs, l.Graphs[r.Name])
		}
		parts = append(parts, part)
	}
	return parts
}
