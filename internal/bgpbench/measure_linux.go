package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/netlab"
	"github.com/dtia-routing/dtia/internal/quicnet"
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

// results holds times in milliseconds, memory in MiB and CPU in percent of a core.
type results struct {
	failures              []trials
	coldStart             float64
	rss, pss, maxRSS, cpu float64
	// restless counts the messages while nothing was done, which a busy machine causes.
	restless int
}

// trials is the rounds of one failure.
type trials struct{ messages, disturbed, outage, restore []float64 }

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
			if err := p.try(ctx, s, f, &r.failures[i]); err != nil {
				return r, fmt.Errorf("link %v: %w", f.link, err)
			}
		}
		log.Printf("%s: round %d of %d done", name, round+1, p.rounds)
	}
	r.restless, _, err = messagesDuring(ctx, s, func() error { return r.idle(ctx, s, p.idle) })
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

// try fails a link under a stream of pings, and mends it.
func (p *plan) try(ctx context.Context, s system, f failure, t *trials) error {
	hosts := s.Hosts()
	pings, err := startStream(hosts[f.from], hosts[f.to])
	if err != nil {
		return err
	}
	defer pings.stop()
	if err := awaitCrossing(ctx, hosts, f, func() error { return nil }); err != nil {
		return err
	}
	messages, disturbed, err := messagesDuring(ctx, s, func() error {
		pings.reset()
		if err := s.setLink(ctx, f.link, false); err != nil {
			return err
		}
		// Asking the daemons whether they are done would slow them, so first there is peace.
		if err := quicnet.Sleep(ctx, 10*p.hello); err != nil {
			return err
		}
		return s.settle(ctx)
	})
	if err != nil {
		return err
	}
	t.messages, t.disturbed = append(t.messages, float64(messages)), append(t.disturbed, float64(disturbed))
	t.outage = append(t.outage, ms(pings.longestGap()))
	var mended time.Time
	if err := awaitCrossing(ctx, hosts, f, func() error {
		// The repair must not keep step with the daemons' retries.
		err := quicnet.Sleep(ctx, rand.N(500*time.Millisecond))
		mended = time.Now()
		return errors.Join(err, s.setLink(ctx, f.link, true))
	}); err != nil {
		return err
	}
	t.restore = append(t.restore, ms(time.Since(mended)))
	return s.settle(ctx)
}

// idle measures a daemon's mean CPU over a time, and then its memory.
func (r *results) idle(ctx context.Context, s system, d time.Duration) error {
	processes := s.Processes()
	cpu := func() (total time.Duration, err error) {
		for _, p := range processes {
			used, e := p.CPU()
			total, err = total+used, errors.Join(err, e)
		}
		return total, err
	}
	began := time.Now()
	before, errBefore := cpu()
	errSleep := quicnet.Sleep(ctx, d)
	after, errAfter := cpu()
	r.cpu = 100 * (after - before).Seconds() / time.Since(began).Seconds() / float64(len(processes))
	var resident, proportional []float64
	for _, p := range processes {
		rss, pss, err := p.Memory()
		if err != nil {
			return err
		}
		resident, proportional = append(resident, float64(rss)/(1<<20)), append(proportional, float64(pss)/(1<<20))
	}
	r.rss, r.pss, r.maxRSS = median(resident), median(proportional), slices.Max(resident)
	return errors.Join(errBefore, errSleep, errAfter)
}
