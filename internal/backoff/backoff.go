// Package backoff spaces out attempts that keep failing.
package backoff

import (
	"math/rand/v2"
	"time"
)

// Backoff is a pause that starts at Min and doubles up to Max. The limits may be changed between calls.
type Backoff struct {
	Min, Max time.Duration
	last     time.Duration
}

// Next returns the next pause.
func (b *Backoff) Next() time.Duration {
	b.last = min(max(b.Min, 2*b.last), b.Max)
	return b.last
}

// Jittered returns from half to all of the next pause, so that many callers do not try together.
func (b *Backoff) Jittered() time.Duration {
	pause := b.Next()
	return pause - rand.N(pause/2+1)
}

// Reset makes the next pause Min again.
func (b *Backoff) Reset() { b.last = 0 }
