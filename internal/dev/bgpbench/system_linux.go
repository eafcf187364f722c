package main

import (
	"context"
	"errors"
	"time"

	"github.com/dtia-routing/dtia/internal/dev/devlab"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/bgpdaemon"
	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/region"
)

// kind is what every AS runs.
type kind struct {
	name, title string
	tunnel, bgp bool
}

var kinds = []kind{
	{name: "tunnel", title: "DTIA, `[tunnel]`", tunnel: true},
	{name: "kernel", title: "DTIA, `[kernel]`"},
	{name: "bird", title: "BIRD", bgp: true},
}

// system is a lab of one kind.
type system struct {
	*netlab.Platform
	lab    *lab.Lab
	runner *scenario.Runner
	// stopWaking ends the questions to the daemons at the ends of a mended link.
	stopWaking context.CancelFunc
}

// start returns a settled system, and how long that took from the start of its first process.
func (p *plan) start(ctx context.Context, k kind) (*system, time.Duration, error) {
	onPlatform, options := devlab.Platform(p.dtia), lab.Options{Hello: p.hello, Tunnel: k.tunnel}
	if k.bgp {
		onPlatform.Daemon, onPlatform.BGPWithoutIPv6, options.BGP = bgpdaemon.BIRD{}, true, p.graph.ASNs()
	}
	s := &system{Platform: netlab.New(onPlatform), stopWaking: func() {}}
	options.Platform = s.Platform
	var err error
	if s.lab, err = lab.Start(ctx, p.graph, options); err != nil {
		return nil, 0, err
	}
	ready := time.Now()
	if k.bgp {
		_, ready = s.Updates() // The silence that shows BGP to be done does not count against it.
	}
	if s.runner, err = scenario.NewRunner(ctx, s.lab, p.graph, scenario.Options{}); err != nil {
		return nil, 0, errors.Join(err, s.Close())
	}
	return s, ready.Sub(s.Booted()), nil
}

func (s *system) Close() error {
	s.stopWaking()
	return s.lab.Close()
}

// setLink silently cuts a link both ways, or mends it.
func (s *system) setLink(ctx context.Context, link region.Link, up bool) error {
	step := scenario.Step{Op: scenario.Down, A: link.A, B: link.B}
	if up {
		step.Op = scenario.Up
		s.keepAwake(ctx, link)
	}
	_, err := s.runner.Do(ctx, step)
	return err
}

// keepAwake asks the ends of a link for their sessions until the next settle, since BIRD can otherwise stall for 3 s
// as one comes up.
func (s *system) keepAwake(ctx context.Context, link region.Link) {
	if s.lab.BGP() == nil {
		return
	}
	ctx, s.stopWaking = context.WithCancel(ctx)
	go func() {
		for quicnet.Sleep(ctx, 10*time.Millisecond) == nil {
			// Settling reports a daemon that does not answer.
			_, _ = s.Established(ctx, link.A)
			_, _ = s.Established(ctx, link.B)
		}
	}()
}

func (s *system) settle(ctx context.Context) error {
	s.stopWaking()
	return s.lab.Settle(ctx, s.runner.World())
}

// received returns the control messages that each AS has had.
func (s *system) received(ctx context.Context) (map[region.ASN]int, error) {
	if b := s.lab.BGP(); b != nil {
		return b.Updates(), nil
	}
	counts, err := s.lab.Counts(ctx)
	received := map[region.ASN]int{}
	for a, c := range counts {
		received[a] = c.Received
	}
	return received, err
}
