package scenario

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/region"
)

// event changes the world, and tells the Target.
func (r *Runner) event(ctx context.Context, s Step) error {
	w, t := r.world, r.target
	if a, b, ok := s.border(); ok {
		return t.(Borders).SetBorder(ctx, a, b, s.Op == Up)
	}
	switch s.Op {
	case Down, Up:
		return r.setCut(ctx, s, s.Op == Down)
	case Cut:
		return r.change(ctx, direction{s.A, s.B}, func(c *faultnet.Conditions) { c.Cut = true })
	case Loss:
		return r.changeBoth(ctx, s, func(c *faultnet.Conditions) { c.Loss = s.Percent / 100 })
	case Delay:
		return r.changeBoth(ctx, s, func(c *faultnet.Conditions) { c.Delay, c.Jitter = s.Duration, s.Jitter })
	case MTU:
		return r.changeBoth(ctx, s, func(c *faultnet.Conditions) { c.MTU = s.N })
	case Flap:
		return r.flap(ctx, s)
	case Partition:
		side := map[region.ASN]bool{}
		for _, a := range s.ASes {
			side[a] = true
		}
		w.partitions = append(w.partitions, side)
		return r.tellAll(ctx, w.graphs...)
	case Heal:
		w.partitions = nil
		return r.tellAll(ctx, w.graphs...)
	case Crash:
		running := w.Running(s.A)
		w.crashed[s.A], w.wiped[s.A] = true, w.wiped[s.A] || s.Wipe
		if running {
			return t.Crash(ctx, s.A)
		}
	case Start:
		if !w.Running(s.A) {
			return r.start(ctx, s.A)
		}
	case Pause:
		if w.Running(s.A) {
			return t.Pause(ctx, s.A, s.Duration)
		}
	case Drain, Undrain:
		w.drains[direction{s.A, s.B}] = s.Op == Drain
		if w.Running(s.A) {
			return t.Drain(ctx, s.A, s.B, s.Op == Drain)
		}
	case DistributorDown, DistributorUp:
		if down := s.Op == DistributorDown; down != w.distributorDown {
			w.distributorDown = down
			return t.SetDistributor(ctx, !down)
		}
	case Publish:
		return r.publish(ctx, s.Graph)
	case Flow:
		return r.startFlow(s)
	case Traffic:
		w.traffic = true
	case Wait:
		return r.wait(ctx, s.Duration)
	default:
		return fmt.Errorf("unknown step %q", s.Op)
	}
	return nil
}

func (r *Runner) flap(ctx context.Context, s Step) error {
	for i := range 2 * s.N {
		if err := r.setCut(ctx, s, i%2 == 0); err != nil {
			return err
		}
		if err := r.wait(ctx, s.Duration); err != nil {
			return err
		}
	}
	return nil
}

func (r *Runner) setCut(ctx context.Context, s Step, cut bool) error {
	return r.changeBoth(ctx, s, func(c *faultnet.Conditions) { c.Cut = cut })
}

func (r *Runner) changeBoth(ctx context.Context, s Step, edit func(*faultnet.Conditions)) error {
	return cmp.Or(r.change(ctx, direction{s.A, s.B}, edit), r.change(ctx, direction{s.B, s.A}, edit))
}

func (r *Runner) change(ctx context.Context, d direction, edit func(*faultnet.Conditions)) error {
	c := r.world.conditions[d]
	edit(&c)
	r.world.conditions[d] = c
	return r.tell(ctx, d)
}

// tell gives the Target the conditions of one direction, if they have changed.
func (r *Runner) tell(ctx context.Context, d direction) error {
	c := r.world.Conditions(d.from, d.to)
	if c == r.told[d] {
		return nil
	}
	r.told[d] = c
	if c == (faultnet.Conditions{}) {
		delete(r.told, d)
	}
	return r.target.SetLink(ctx, d.from, d.to, c)
}

// tellAll brings the links of the graphs up to date with the partitions. Those
// of old versions matter too, as nodes may still run on one.
func (r *Runner) tellAll(ctx context.Context, graphs ...*region.Graph) error {
	for _, g := range graphs {
		for arc := range g.Arcs() {
			err := cmp.Or(r.tell(ctx, direction{arc.From, arc.To}), r.tell(ctx, direction{arc.To, arc.From}))
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// start starts a node, and sets again each drain switch that it has had.
func (r *Runner) start(ctx context.Context, a region.ASN) error {
	w := r.world
	emptyDisk := w.wiped[a]
	delete(w.crashed, a)
	delete(w.wiped, a)
	if err := r.target.Start(ctx, a, emptyDisk); err != nil {
		return err
	}
	for _, d := range slices.SortedFunc(maps.Keys(w.drains), func(x, y direction) int {
		return cmp.Compare(x.to, y.to)
	}) {
		if d.from == a {
			if err := r.target.Drain(ctx, a, d.to, w.drains[d]); err != nil {
				return err
			}
		}
	}
	return nil
}

// publish installs the next graph, stops the nodes of the ASes that it removes,
// and starts nodes for those that it adds.
func (r *Runner) publish(ctx context.Context, g *region.Graph) error {
	w := r.world
	g, err := w.successor(g)
	if err == nil {
		err = checkPublishBesideBGP(w.Graph(), g, BGPOf(r.target))
	}
	if err != nil {
		return err
	}
	before := r.running()
	w.graphs = append(w.graphs, g)
	if err := r.tellAll(ctx, g); err != nil {
		return err
	}
	if err := r.target.Publish(ctx, g); err != nil {
		return err
	}
	for _, a := range before {
		if !w.Running(a) {
			if err := r.target.Crash(ctx, a); err != nil {
				return err
			}
		}
	}
	for _, a := range r.running() {
		if _, ran := slices.BinarySearch(before, a); !ran {
			w.wiped[a] = true
			if err := r.start(ctx, a); err != nil {
				return err
			}
		}
	}
	return nil
}

// running returns the ASes whose nodes run, ascending.
func (r *Runner) running() []region.ASN {
	return slices.DeleteFunc(slices.Clone(r.world.Graph().ASNs()), func(a region.ASN) bool {
		return !r.world.Running(a)
	})
}
