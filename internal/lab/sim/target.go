package sim

import (
	"context"
	"fmt"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// SetLink implements scenario.Target. Loss only delays frames, and the MTU has no effect.
func (s *Sim) SetLink(_ context.Context, from, to region.ASN, c faultnet.Conditions) error {
	s.link(from, to).end(from).conditions = c
	s.review(from, to)
	return nil
}

func (s *Sim) running(a region.ASN) (*node, error) {
	if n := s.node(a); n.process != nil {
		return n, nil
	}
	return nil, fmt.Errorf("%v is not running", a)
}

// Crash implements scenario.Target.
func (s *Sim) Crash(_ context.Context, a region.ASN) error {
	n, err := s.running(a)
	if err != nil {
		return err
	}
	n.process = nil
	for neighbor := range neighbors(n.disk, a) {
		e := s.link(a, neighbor).end(a)
		e.session, e.silence = noSession, nil
	}
	s.reviewAll(n)
	return nil
}

// Start implements scenario.Target.
func (s *Sim) Start(_ context.Context, a region.ASN, emptyDisk bool) error {
	n := s.node(a)
	if n.process != nil {
		return fmt.Errorf("%v is running already", a)
	}
	n.process = new(process)
	if emptyDisk {
		n.disk = nil
	}
	if n.disk != nil {
		s.boot(n, n.disk)
	}
	s.fetch(n)
	return nil
}

// Pause implements scenario.Target.
func (s *Sim) Pause(_ context.Context, a region.ASN, d time.Duration) error {
	n, err := s.running(a)
	if err != nil {
		return err
	}
	n.pausedUntil = max(n.pausedUntil, s.now+d)
	s.busyUntil = max(s.busyUntil, n.pausedUntil)
	s.reviewAll(n)
	s.later(n, d, func() { s.reviewAll(n) })
	return nil
}

// Drain implements scenario.Target.
func (s *Sim) Drain(_ context.Context, a, neighbor region.ASN, drained bool) error {
	n, err := s.running(a)
	if err != nil {
		return err
	}
	if n.drained == nil {
		n.drained = map[region.ASN]bool{}
	}
	n.drained[neighbor] = drained
	for other := range neighbors(n.disk, a) {
		switch {
		case neighbor != 0 && other != neighbor:
		case drained:
			s.hangUp(n, other)
		default:
			s.review(a, other)
		}
	}
	return nil
}

// SetDistributor implements scenario.Target.
func (s *Sim) SetDistributor(_ context.Context, up bool) error {
	s.distributorDown = !up
	if !up {
		return nil
	}
	for _, a := range s.latest.ASNs() {
		if n := s.nodes[a]; n != nil && n.process != nil && n.disk != s.latest {
			s.fetch(n)
		}
	}
	return nil
}

// Publish implements scenario.Target. From here on every AS has state.
func (s *Sim) Publish(_ context.Context, g *region.Graph) error {
	if _, err := g.Hierarchy(); err != nil {
		return err
	}
	s.latest = g
	for _, a := range g.ASNs() {
		if n := s.node(a); n.process != nil {
			s.later(n, s.upTo(hello), func() {
				if !s.distributorDown {
					s.install(n, g)
				}
			})
		}
	}
	return nil
}

// Wait implements scenario.Target.
func (s *Sim) Wait(ctx context.Context, d time.Duration) error {
	end := s.now + d
	if err := s.runUntil(ctx, end); err != nil {
		return err
	}
	s.now = end
	return nil
}

// Settle implements scenario.Target. It runs until nothing is left to happen,
// and needs no World.
func (s *Sim) Settle(ctx context.Context, _ *scenario.World) error {
	if err := s.runUntil(ctx, max(s.now, s.busyUntil)+settleBound); err != nil {
		return err
	}
	refusal := s.refusal
	s.refusal = nil
	switch {
	case refusal != nil:
		return fmt.Errorf("%w: %w", scenario.ErrUnsettled, refusal)
	case len(s.events) > 0:
		return fmt.Errorf("%w in %v of simulated time", scenario.ErrUnsettled, settleBound)
	}
	return nil
}

// Sequence implements scenario.Target.
func (s *Sim) Sequence(_ context.Context, a region.ASN) (uint64, error) {
	return sequence(s.graphAt(a)), nil
}

// graphAt returns the graph that an AS runs on, or nil, and gives it no state.
func (s *Sim) graphAt(a region.ASN) *region.Graph {
	if n := s.nodes[a]; n != nil {
		return n.graph()
	}
	if s.first.Has(a) && flood.Active(s.first, a) {
		return s.first
	}
	return nil
}

// Table implements scenario.Target.
func (s *Sim) Table(_ context.Context, a region.ASN) (scenario.Table, error) {
	table := s.table(a)
	if table == nil {
		return nil, fmt.Errorf("%v has no graph that holds it", a)
	}
	return func(to region.ASN, backup bool) []region.ASN {
		return table.FirstHops(to, pathset.Query{NoBackup: !backup})
	}, nil
}

// Packets implements scenario.Target.
func (s *Sim) Packets(context.Context) (int, error) { return s.stats.Packets, nil }
