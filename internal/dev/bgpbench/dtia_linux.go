package main

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

type dtia struct {
	*netlab.Platform
	lab    *lab.Lab
	runner *scenario.Runner
}

func startDTIA(ctx context.Context, p *plan) (system, time.Duration, error) {
	platform := netlab.New(netlab.Options{
		Node: []string{p.dtia, "node", "--log-level", "error"}, Log: os.Stderr, NoDelays: true,
	})
	l, err := lab.Start(ctx, p.graph, lab.Options{Hello: p.hello, Platform: platform})
	if err != nil {
		return nil, 0, err
	}
	took := time.Since(platform.Booted())
	runner, err := scenario.NewRunner(ctx, l, p.graph, scenario.Options{})
	if err != nil {
		return nil, 0, errors.Join(err, l.Close())
	}
	return dtia{platform, l, runner}, took, nil
}

func (d dtia) Close() error { return d.lab.Close() }

func (d dtia) setLink(ctx context.Context, link region.Link, up bool) error {
	step := scenario.Step{Op: scenario.Down, A: link.A, B: link.B}
	if up {
		step.Op = scenario.Up
	}
	_, err := d.runner.Do(ctx, step)
	return err
}

func (d dtia) settle(ctx context.Context) error { return d.lab.Settle(ctx, d.runner.World()) }

func (d dtia) received(ctx context.Context) (map[region.ASN]int, error) {
	counts, err := d.lab.Counts(ctx)
	received := map[region.ASN]int{}
	for a, c := range counts {
		received[a] = c.Received
	}
	return received, err
}
