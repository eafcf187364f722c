package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/region"
)

// system is a routing daemon on every host of a network.
type system interface {
	Hosts() map[region.ASN]*netlab.Host
	Processes() map[region.ASN]*netlab.Process
	// setLink silently cuts a link both ways, or mends it.
	setLink(ctx context.Context, link region.Link, up bool) error
	// settle waits until no message is in flight. The change has been noticed by then.
	settle(ctx context.Context) error
	// received returns the control messages that each AS has had.
	received(ctx context.Context) (map[region.ASN]int, error)
	Close() error
}

// starter returns a settled system, and how long that took from the start of its first process.
type starter func(context.Context, *plan) (system, time.Duration, error)

// results holds times in milliseconds.
type results struct {
	failures  []trials
	coldStart float64
	idle      footprint
	// restless counts the messages while nothing was done, which a busy machine causes.
	restless int
}

func ms(d time.Duration) float64 { return d.Seconds() * 1000 }

func median(values []float64) float64 {
	s := slices.Sorted(slices.Values(values))
	return (s[(len(s)-1)/2] + s[len(s)/2]) / 2
}

func (p *plan) measure(ctx context.Context, name string, start starter) (r results, err error) {
	s, coldStart, err := start(ctx, p)
	if err != nil {
		return r, err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	log.Printf("%s: up in %v", name, coldStart.Round(time.Millisecond))
	r.coldStart, r.failures = ms(coldStart), make([]trials, len(p.failures))
	for round := range p.rounds {
		for i, f := range p.failures {
			if err := r.failures[i].fail(ctx, s, f, p.hello); err != nil {
				return r, fmt.Errorf("failing link %v: %w", f.link, err)
			}
			if err := r.failures[i].mend(ctx, s, f); err != nil {
				return r, fmt.Errorf("mending link %v: %w", f.link, err)
			}
		}
		log.Printf("%s: round %d of %d done", name, round+1, p.rounds)
	}
	r.restless, _, err = messagesDuring(ctx, s, func() error { return r.idle.measure(ctx, s, p.idle) })
	return r, err
}

// messagesDuring returns the messages received while do runs, and the number of ASes that had any.
func messagesDuring(ctx context.Context, s system, do func() error) (messages, disturbed int, err error) {
	before, err := s.received(ctx)
	if err != nil {
		return 0, 0, err
	}
	if err := do(); err != nil {
		return 0, 0, err
	}
	after, err := s.received(ctx)
	for a, count := range after {
		if count > before[a] {
			messages, disturbed = messages+count-before[a], disturbed+1
		}
	}
	return messages, disturbed, err
}
