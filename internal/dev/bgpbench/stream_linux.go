package main

import (
	"sync"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/netlab"
)

const pingInterval = 2 * time.Millisecond

// stream is a steady run of pings.
type stream struct {
	stop func()

	mu        sync.Mutex
	lastReply time.Time
	gap       time.Duration
}

func startStream(from, to *netlab.Host) (*stream, error) {
	pinger, err := from.Pinger(to.IPv4())
	if err != nil {
		return nil, err
	}
	var workers sync.WaitGroup
	done := make(chan struct{})
	s := &stream{stop: func() {
		close(done)
		pinger.Close()
		workers.Wait()
	}}
	workers.Go(func() {
		for sequence, tick := 0, time.Tick(pingInterval); ; sequence++ {
			// Having no route is part of an outage.
			_ = pinger.Send(sequence)
			select {
			case <-tick:
			case <-done:
				return
			}
		}
	})
	workers.Go(func() {
		last := -1
		for sequence, err := pinger.Receive(); err == nil; sequence, err = pinger.Receive() {
			s.mu.Lock()
			// A gap in which no ping was lost is the sender's own delay.
			if sequence != last+1 {
				s.gap = max(s.gap, time.Since(s.lastReply))
			}
			last, s.lastReply = sequence, time.Now()
			s.mu.Unlock()
		}
	})
	return s, nil
}

func (s *stream) reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lastReply, s.gap = time.Now(), 0
}

// longestGap returns the longest time without a reply since reset, be it still going on.
func (s *stream) longestGap() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return max(s.gap, time.Since(s.lastReply))
}
