package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/flow"
	"github.com/dtia-routing/dtia/internal/lab/traffic"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/region"
)

// Options tunes a run. The zero value is fine.
type Options struct {
	// Seed picks the nodes that "expect exact" samples.
	Seed uint64
	// Sample is the most nodes that "expect exact" checks. With 0 it suits the graph's size.
	Sample int
	// OnCheck, if set, is told of each outcome as it is known.
	OnCheck func(Check)
}

// Runner does steps on a Target, one at a time. It is not safe for concurrent use. One that has
// started a flow must be closed.
type Runner struct {
	target  Target
	world   *World
	options Options
	rng     *rand.Rand
	toCome  []*region.Graph

	told        map[direction]faultnet.Conditions // what the Target has, where not sound
	packetsMark int
	updatesMark map[region.ASN]int
	// settled says that no event has followed the last Settle. While it holds, so does table.
	settled bool
	tableOf region.ASN
	table   Table

	flows []*flow.Flow // one for each of the world's
	// window is nil unless packets of the step "traffic" have been sent since the last "expect carried".
	window *window
	// failedBefore holds the links that have failed in earlier windows.
	failedBefore map[traffic.Link]bool
}

// NewRunner waits for a Target that has just started on g to settle.
func NewRunner(ctx context.Context, t Target, g *region.Graph, options Options) (*Runner, error) {
	r := &Runner{
		target: t, world: NewWorld(g), options: options,
		rng:          rand.New(rand.NewPCG(options.Seed, 0)),
		failedBefore: map[traffic.Link]bool{},
		told:         map[direction]faultnet.Conditions{},
	}
	err := r.settle(ctx)
	if err == nil {
		r.packetsMark, err = t.Packets(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("before the first step: %w", err)
	}
	if b := BGPOf(t); b != nil {
		r.updatesMark = b.Updates()
	}
	return r, nil
}

// World returns the true state. It changes with each step.
func (r *Runner) World() *World { return r.world }

// Do does one step. It returns a Check for an expectation, and for a settle
// step that fails, and else nil. A failed expectation is not an error. An event
// that changes nothing, such as the start of a running node, is ignored.
func (r *Runner) Do(ctx context.Context, s Step) (*Check, error) {
	if err := cmp.Or(ctx.Err(), r.world.check(s, r.toCome), supported(s, r.target)); err != nil {
		return nil, err
	}
	if s.Op != Settle && !s.Op.Expectation() {
		settled := r.settled
		r.settled = false
		return nil, r.eventInTraffic(ctx, s, settled)
	}
	began := time.Now()
	// Asked for outright, a settle also covers what was done behind the Runner's back.
	r.settled = r.settled && s.Op != Settle
	var check Check
	err := r.settle(ctx)
	switch {
	case errors.Is(err, ErrUnsettled):
		check = Check{Expected: "the region to settle", Found: err.Error()}
	case err != nil || s.Op == Settle:
		return nil, err
	default:
		if check, err = r.expect(ctx, s); err != nil {
			return nil, err
		}
	}
	check.Line, check.Step, check.elapsed = s.Line, s.String(), time.Since(began)
	if r.options.OnCheck != nil {
		r.options.OnCheck(check)
	}
	return &check, nil
}

// settle waits once after each run of events, so that a region that never comes
// to rest costs one wait and not one for each expectation.
func (r *Runner) settle(ctx context.Context) error {
	if r.settled {
		return nil
	}
	r.settled, r.tableOf = true, 0
	if err := r.trafficUntilNoticed(ctx); err != nil {
		return err
	}
	return r.target.Settle(ctx, r.world)
}

// Run does every step of a script on a Target that has just started on its
// graph. It goes on after a failed expectation, and stops at an error.
func Run(ctx context.Context, s *Script, t Target, options Options) (*Result, error) {
	if err := s.Supported(t); err != nil {
		return nil, err
	}
	began := time.Now()
	r, err := NewRunner(ctx, t, s.Graph, options)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	r.toCome = s.published()
	updatesBefore := r.updatesMark
	result := &Result{File: s.File, Steps: len(s.Steps), Checks: []Check{}, Packets: -r.packetsMark}
	for _, step := range s.Steps {
		at := time.Now()
		check, err := r.Do(ctx, step)
		if err != nil {
			return nil, s.errorAt(step, err)
		}
		if check != nil {
			result.add(*check)
		}
		if len(r.flows) > 0 {
			result.mark(step, check, at)
		}
	}
	if result.Flows, err = r.EndFlows(ctx); err != nil {
		return nil, err
	}
	if b := BGPOf(t); b != nil {
		byAS, total := UpdatesSince(b, updatesBefore)
		result.Updates, result.UpdatesByAS = &total, byAS
	}
	packets, err := t.Packets(ctx)
	result.Packets += packets
	result.elapsed = time.Since(began)
	return result, err
}
