package remote

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

// do carries out a step, and waits until nothing has changed for longer than a failure takes to be noticed.
func (m *Map) do(ctx context.Context, step scenario.Step) (*adminpb.RunResponse, error) {
	timers, err := m.bed.Timers()
	if err != nil {
		return nil, err
	}
	before, began := m.look(ctx), time.Now()
	if err := m.act(ctx, step); err != nil {
		return nil, err
	}
	m.timeline.Did(step.String())
	m.script.Store(new(m.Scenario() + step.String() + "\nsettle\n"))
	quiet := time.Duration(timers.HelloMultiplier+2) * time.Duration(timers.HelloInterval)
	sent, faults, changed := before, m.state.Load().Faults, time.Now()
	for time.Since(changed) < quiet && time.Since(began) < startLimit {
		if err := quicnet.Sleep(ctx, 2*pollPause); err != nil {
			return nil, err
		}
		if now := m.look(ctx); !maps.Equal(now, sent) || !maps.Equal(m.state.Load().Faults, faults) {
			sent, faults, changed = now, m.state.Load().Faults, time.Now()
		}
	}
	res := &adminpb.RunResponse{SettleMs: float64(changed.Sub(began).Milliseconds())}
	for a, count := range sent {
		res.Packets += count - min(count, before[a])
	}
	return res, nil
}

func (m *Map) act(ctx context.Context, step scenario.Step) error {
	refusal := fmt.Errorf("the map of a testbed does down, up, drain, undrain, crash and start; "+
		"for %q, use 'dtia lab test --testbed'", step.Op)
	if step.A == 0 || step.RegionA != "" || step.Wipe {
		return refusal
	}
	c, err := m.client(step.A)
	if err != nil {
		return err
	}
	switch step.Op {
	case scenario.Down, scenario.Up:
		return m.setLink(ctx, c, step)
	case scenario.Drain, scenario.Undrain:
		_, err = call(ctx, c, c.api.Drain,
			&adminpb.DrainRequest{Neighbor: uint32(step.B), Drained: step.Op == scenario.Drain})
		return err
	case scenario.Crash:
		return m.bed.Do(ctx, testbed.Crash, c.Service)
	case scenario.Start:
		return startNode(ctx, m.bed, c)
	default:
		return refusal
	}
}

// setLink acts at both ends, since either may hold a fault. One of them is enough if the other does not run.
func (m *Map) setLink(ctx context.Context, near *client, step scenario.Step) error {
	far, err := m.client(step.B)
	if err != nil {
		return err
	}
	cut := &adminpb.Conditions{Cut: step.Op == scenario.Down}
	set := func(at, peer *client) error {
		if m.state.Load().Crashed[at.AS] && !m.state.Load().Crashed[peer.AS] {
			return nil
		}
		_, err := call(ctx, at, at.api.SetLink,
			&adminpb.SetLinkRequest{Neighbor: uint32(peer.AS), Outbound: cut, Inbound: cut})
		return err
	}
	return errors.Join(set(near, far), set(far, near))
}
