package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"time"
)

// results holds times in milliseconds.
type results struct {
	title     string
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

func (p *plan) measure(ctx context.Context, k kind) (r results, err error) {
	s, coldStart, err := p.start(ctx, k)
	if err != nil {
		return r, err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	log.Printf("%s: up in %v", k.title, coldStart.Round(time.Millisecond))
	r.title, r.coldStart, r.failures = k.title, ms(coldStart), make([]trials, len(p.failures))
	for round := range p.rounds {
		for i, f := range p.failures {
			if err := r.failures[i].fail(ctx, s, f, p.hello); err != nil {
				return r, fmt.Errorf("failing link %v: %w", f.link, err)
			}
			if err := r.failures[i].mend(ctx, s, f); err != nil {
				return r, fmt.Errorf("mending link %v: %w", f.link, err)
			}
		}
		log.Printf("%s: round %d of %d done", k.title, round+1, p.rounds)
	}
	r.restless, _, err = messagesDuring(ctx, s, func() error { return r.idle.measure(ctx, s, p.idle) })
	return r, err
}

// messagesDuring returns the messages received while do runs, and the number of ASes that had any.
func messagesDuring(ctx context.Context, s *system, do func() error) (messages, disturbed int, err error) {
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
