package flow

import (
	"net/netip"
	"time"
)

// Progress is the state of a flow that runs.
type Progress struct {
	Sent, Arrived int
	// Missing counts the datagrams that a later one has overtaken, and that have not come since.
	Missing int
	// LongestGap includes one that is still going on.
	LongestGap time.Duration
	// Silence is the length of the present gap, or 0 if the last datagram sent has arrived.
	Silence time.Duration
}

// Source returns the address from which the flow is sent.
func (f *Flow) Source() netip.AddrPort { return f.source }

// Progress returns the counts so far. It has no effect on TakeLoss or TakeGap.
func (f *Flow) Progress() Progress {
	f.mu.Lock()
	defer f.mu.Unlock()
	t := &f.tally
	p := Progress{Sent: f.sent, Missing: t.Missing(0, t.next)}
	p.Arrived = t.next - p.Missing
	if f.sent > t.next {
		p.Silence = time.Since(f.began) - t.gapStart
	}
	p.LongestGap = max(f.longest, t.gap, p.Silence)
	return p
}
