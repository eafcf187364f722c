package fib

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/dtia-routing/dtia/internal/backoff"
)

// After the kernel refuses something, the pause before the next try grows between these two.
const minRetry, maxRetry = 10 * time.Millisecond, 10 * time.Second

// Loop runs the one goroutine that works on a Table. Its methods are safe for concurrent use.
type Loop struct {
	pending atomic.Uint32
	wake    chan struct{}
}

// NewLoop returns a Loop whose first round looks at everything.
func NewLoop() *Loop {
	l := &Loop{wake: make(chan struct{}, 1)}
	l.Wake(Anything)
	return l
}

// Wake asks for a round. The change is 0 if only what the node wants is new.
func (l *Loop) Wake(change Change) {
	l.pending.Or(uint32(change))
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// Woken returns the channel on which a Wake arrives, for a caller that does not use Run.
func (l *Loop) Woken() <-chan struct{} { return l.wake }

// Take returns the changes since its last call.
func (l *Loop) Take() Change { return Change(l.pending.Swap(0)) }

// Run calls round after each Wake, until the context ends. A round that fails is repeated with Anything.
// After each, done is told whether it succeeded. It gets the error only from the second failure in a
// row on, since the first is often a race with a change to the host.
func (l *Loop) Run(ctx context.Context, round func(Change) error, done func(ok bool, lasting error)) {
	var retry <-chan time.Time
	pause := backoff.Backoff{Min: minRetry, Max: maxRetry}
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.wake:
		case <-retry:
		}
		err := round(l.Take())
		switch {
		case ctx.Err() != nil:
			return
		case err == nil:
			done(true, nil)
			retry = nil
			pause.Reset()
			continue
		case retry == nil:
			done(false, nil)
		default:
			done(false, err)
		}
		l.pending.Or(uint32(Anything))
		retry = time.After(pause.Next())
	}
}

// LogRepairs tells of the repairs of a round, if there were any.
func LogRepairs(log *slog.Logger, repairs uint64) {
	if repairs > 0 {
		log.Warn("restored routes, rules or nexthops that were changed from outside", "changes", repairs)
	}
}
