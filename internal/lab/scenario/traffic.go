package scenario

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/traffic"
	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/region"
)

// The step "traffic" sends packetsAtOnce between random ASes, roundsPerDetection times in each detection time.
const packetsAtOnce, roundsPerDetection = 4, 16

// Tracing is a Target that may be able to run "traffic".
type Tracing interface {
	// Network returns nil if it cannot follow packets.
	Network() traffic.Network
}

func networkOf(t Target) traffic.Network {
	if tracing, ok := t.(Tracing); ok {
		return tracing.Network()
	}
	return nil
}

// window is the time from a moment of rest to the next "expect carried".
type window struct {
	traffic.History
	network  traffic.Network
	oldest   uint64 // of the versions that nodes held at its start
	running  []region.ASN
	rejoined bool                  // a lateral link has come up
	cut      map[traffic.Link]bool // the links that do not work now
}

// eventInTraffic does an event, with packets in flight if traffic is on.
func (r *Runner) eventInTraffic(ctx context.Context, s Step, settled bool) error {
	if r.world.traffic && r.window == nil {
		if err := r.openWindow(ctx, settled); err != nil {
			return err
		}
	}
	err := r.event(ctx, s)
	if r.window != nil {
		r.observe(s)
	}
	return err
}

func (r *Runner) openWindow(ctx context.Context, settled bool) error {
	if !settled {
		if err := r.target.Settle(ctx, r.world); err != nil {
			return err
		}
	}
	w := &window{network: networkOf(r.target), oldest: uint64(len(r.world.graphs)), cut: map[traffic.Link]bool{}}
	w.Failed, w.Lossy, w.Stopped = map[traffic.Link]bool{}, map[traffic.Link]bool{}, map[region.ASN]bool{}
	for _, a := range r.running() {
		sequence, err := r.target.Sequence(ctx, a)
		if err != nil {
			return err
		}
		// A node without a graph has no session, whatever its links could carry.
		if sequence == 0 {
			w.Stopped[a] = true
		} else {
			w.oldest = min(w.oldest, sequence)
		}
	}
	r.window = w
	return r.wait(ctx, w.network.DetectTime()/4)
}

// observe adds the state of the world, and what a step has just done, to the history.
func (r *Runner) observe(s Step) {
	w, world := r.window, r.world
	w.Graphs, w.running = world.graphs[w.oldest-1:], r.running()
	note := func(a, b directory.Presence, works bool) {
		l, there, back := traffic.LinkOf(a, b), world.Conditions(a.AS, b.AS), world.Conditions(b.AS, a.AS)
		paused := s.Op == Pause && l.Has(s.A)
		lossy := there.Loss+back.Loss > 0 || paused
		shrunk := s.Op == MTU && l.Link == region.NewLink(s.A, s.B)
		if lossy || shrunk || there.Jitter+back.Jitter > 0 || w.cut[l] && works {
			w.Lossy[l] = true
		}
		// Loss may take enough hellos to end the session.
		if !works || lossy || w.Stopped[a.AS] || w.Stopped[b.AS] {
			w.Failed[l] = true
		}
		w.cut[l] = !works
	}
	for _, g := range w.Graphs {
		for _, a := range g.ASNs() {
			if !world.Running(a) {
				w.Stopped[a] = true
			}
		}
		for arc := range g.Arcs() {
			if l := (traffic.Link{Link: arc.Link()}); arc.Rel.Lateral() && world.Works(l.Link) &&
				(w.Failed[l] || len(w.Graphs) > 1) {
				// A cluster that joins up again uses the records from before its split, until new
				// ones come. So the news of any earlier repair may be in flight once more.
				w.rejoined = true
			}
			note(directory.Presence{AS: arc.From}, directory.Presence{AS: arc.To}, world.Works(arc.Link()))
		}
	}
	if regional, ok := r.target.(Regional); ok {
		w.Layout = regional.Layout()
		works := regional.Works(world)
		for _, a := range w.running {
			for _, here := range w.Layout.Presences(a) {
				for _, far := range w.Layout.Presences(a) {
					note(here, far, works(here, far))
				}
			}
		}
	}
}

// wait lets time pass, and sends packets meanwhile if traffic is on.
func (r *Runner) wait(ctx context.Context, d time.Duration) error {
	w := r.window
	if w == nil {
		return r.target.Wait(ctx, d)
	}
	r.observe(Step{})
	for round := w.network.DetectTime() / roundsPerDetection; d > 0; d -= round {
		for range packetsAtOnce {
			if err := r.sendPacket(); err != nil {
				return err
			}
		}
		if err := r.target.Wait(ctx, min(d, round)); err != nil {
			return err
		}
	}
	return nil
}

func (r *Runner) sendPacket() error {
	w := r.window
	if len(w.running) < 2 {
		return nil
	}
	from := r.rng.IntN(len(w.running))
	to := (from + 1 + r.rng.IntN(len(w.running)-1)) % len(w.running)
	// The large ones are split on a link with the least MTU.
	size := []int{0, 0, 0, maxFlowSize}[r.rng.IntN(4)]
	a, b := w.running[from], w.running[to]
	return w.network.Send(a, b, w.network.Recorder().New(a, b, size))
}

// trafficUntilNoticed keeps packets coming until the last event has been noticed and flooded.
func (r *Runner) trafficUntilNoticed(ctx context.Context) error {
	if r.window == nil {
		return nil
	}
	return r.wait(ctx, r.window.network.DetectTime()*3/2)
}

func (r *Runner) expectCarried(ctx context.Context) (Check, error) {
	c, w := Check{OK: true, Expected: "each packet to arrive as promised", Traffic: new(traffic.Tally)}, r.window
	if w == nil {
		if err := r.openWindow(ctx, true); err != nil {
			return c, err
		}
		w = r.window
	}
	r.window = nil
	// Besides packets still on their way, this outlasts what a source remembers of those that came back.
	if err := r.target.Wait(ctx, w.network.DetectTime()/4); err != nil {
		return c, err
	}
	if !w.network.Recorder().AllArrived() {
		if err := r.target.Wait(ctx, dataplane.MemoryTime+r.world.totalDelay()); err != nil {
			return c, err
		}
	}
	maps.Copy(r.failedBefore, w.Failed)
	if w.rejoined {
		maps.Copy(w.Failed, r.failedBefore)
	}
	tally, broken := w.Judge(w.network.Recorder().Take())
	c.OK, c.Wrong, c.Details = len(broken) == 0, len(broken), slices.Clip(broken[:min(len(broken), faultsShown)])
	c.Traffic, c.Found = &tally, plural(c.Wrong, "packet")+" wrong"
	return c, nil
}
