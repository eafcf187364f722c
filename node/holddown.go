package node

import (
	"time"

	"github.com/dtia-routing/dtia/internal/backoff"
)

// holdDown keeps a flapping link down, twice as long each time.
type holdDown struct {
	cost  backoff.Backoff
	until time.Time
}

// quietFactor says after how many first hold-downs without a failure a link's past is forgotten.
const quietFactor = 10

// flap notes a failure. The first in a while costs nothing.
func (h *holdDown) flap(now time.Time, timers Timers) {
	first := time.Duration(timers.HoldDown)
	h.cost.Min, h.cost.Max = first, time.Duration(timers.MaxHoldDown)
	if now.Sub(h.until) > quietFactor*first {
		h.cost.Reset()
		h.until = now
		return
	}
	h.until = now.Add(h.cost.Next())
}

func (h *holdDown) holds(now time.Time) bool { return now.Before(h.until) }
