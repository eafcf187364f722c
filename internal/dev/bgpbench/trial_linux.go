package main

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/flow"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
)

// trials is the rounds of one failure.
type trials struct{ messages, disturbed, outage, lost, duplicated, restore []float64 }

// crossingStream returns pings that cross the failure's link, of a pair with another path if there is one.
func crossingStream(ctx context.Context, s *system, f failure) (*flow.Flow, error) {
	hosts, pairs := s.Hosts(), f.survivors
	if len(pairs) == 0 {
		pairs = []pair{f.sure}
	}
	for i, deadline := 0, time.Now().Add(patience); ; i = (i + 1) % len(pairs) {
		pings, err := startStream(hosts[pairs[i].from], hosts[pairs[i].to])
		if err != nil {
			return nil, err
		}
		if _, err = awaitCrossing(ctx, hosts, f.link, 15*pingInterval, func() error { return nil }); err == nil {
			return pings, nil
		}
		pings.Close()
		if !errors.Is(err, errNoCrossing) || time.Now().After(deadline) {
			return nil, err
		}
	}
}

// fail cuts a link under a stream of pings.
func (t *trials) fail(ctx context.Context, s *system, f failure, hello time.Duration) error {
	pings, err := crossingStream(ctx, s, f)
	if err != nil {
		return err
	}
	defer pings.Close()
	messages, disturbed, err := messagesDuring(ctx, s, func() error {
		// The cut must not keep step with the hellos.
		if err := quicnet.Sleep(ctx, rand.N(hello)); err != nil {
			return err
		}
		if _, err := flow.TakeLoss(ctx, []*flow.Flow{pings}, 0); err != nil {
			return err
		}
		pings.TakeGap()
		if err := s.setLink(ctx, f.link, false); err != nil {
			return err
		}
		// Asking the daemons whether they are done would slow them, so first there is peace.
		if err := quicnet.Sleep(ctx, 10*hello); err != nil {
			return err
		}
		return s.settle(ctx)
	})
	t.messages, t.disturbed = append(t.messages, float64(messages)), append(t.disturbed, float64(disturbed))
	t.outage = append(t.outage, ms(pings.TakeGap()))
	if err != nil || len(f.survivors) == 0 {
		return err
	}
	// The last ping that the failure held up has long come, so this waits only for those just sent.
	pings.StopSending()
	loss, err := flow.TakeLoss(ctx, []*flow.Flow{pings}, 2*hello)
	t.lost, t.duplicated = append(t.lost, float64(loss.Lost)), append(t.duplicated, float64(loss.Duplicated))
	return err
}

// mend repairs the link, and times its return to use.
func (t *trials) mend(ctx context.Context, s *system, f failure) error {
	hosts := s.Hosts()
	pings, err := startStream(hosts[f.sure.from], hosts[f.sure.to])
	if err != nil {
		return err
	}
	defer pings.Close()
	var mended time.Time
	crossed, err := awaitCrossing(ctx, hosts, f.link, patience, func() error {
		// The repair must not keep step with the daemons' retries.
		err := quicnet.Sleep(ctx, rand.N(500*time.Millisecond))
		mended = time.Now()
		return errors.Join(err, s.setLink(ctx, f.link, true))
	})
	if err != nil {
		return err
	}
	t.restore = append(t.restore, ms(crossed.Sub(mended)))
	return s.settle(ctx)
}
