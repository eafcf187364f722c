package node

import "time"

// holdDown keeps a flapping link down, twice as long each time.
type holdDown struct {
	next  time.Duration // what the next flap costs
	until time.Time
}

// quietFactor says after how many first hold-downs without a failure a link's past is forgotten.
const quietFactor = 10

// flap notes a failure. The first in a while costs nothing.
func (h *holdDown) flap(now time.Time, timers Timers) {
	first := time.Duration(timers.HoldDown)
	if now.Sub(h.until) > quietFactor*first {
		h.next = 0
	}
	h.until = now.Add(h.next)
	h.next = min(max(first, 2*h.next), time.Duration(timers.MaxHoldDown))
}

func (h *holdDown) holds(now time.Time) bool { return now.Before(h.until) }
