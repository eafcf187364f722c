package session

import (
	"math/rand/v2"
	"sync/atomic"
	"time"
)

// maxBurst is about how many sessions send their hellos together.
const maxBurst = 16

// liveSessions counts those of this process.
var liveSessions atomic.Int64

var epoch = time.Now()

// cadence is a jittered series of moments that several sessions of a node share.
// Waking up costs more than sending a hello, so they wake up together.
type cadence uint64

func newCadence(bootID uint64, sessions int64) cadence {
	return cadence(bootID + rand.Uint64N(uint64(sessions/maxBurst+1)))
}

// pause returns the time until the next moment. Moments lie between 75% and 100% of the interval apart.
func (c cadence) pause(now time.Time, interval time.Duration) time.Duration {
	jitter := interval / 8
	period := interval - jitter
	offset := func(step uint64, limit time.Duration) time.Duration {
		return time.Duration(rand.NewPCG(uint64(c), step).Uint64() % uint64(limit))
	}
	// The remainder keeps a time before the epoch, as in a test's bubble, above zero.
	const era = 1 << 61
	at := now.Sub(epoch)%era + era + offset(0, period)
	for step := at / period; ; step++ {
		if moment := step*period + offset(uint64(step), jitter); moment > at {
			return moment - at
		}
	}
}
