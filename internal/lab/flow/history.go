package flow

import "time"

// Bin counts the datagrams that were sent in a part of a flow's time, those of them that were lost, and those that
// arrived in it.
type Bin struct{ Sent, Lost, Arrived int }

const (
	firstBinWidth = 20 * time.Millisecond
	maxBins       = 400
)

// history holds a flow's bins. Their width doubles whenever they would be more than maxBins.
type history struct {
	width time.Duration
	bins  []Bin
}

func (h *history) at(t time.Duration) *Bin {
	for t/h.width >= maxBins {
		merged := make([]Bin, (len(h.bins)+1)/2)
		for i, b := range h.bins {
			merged[i/2].Sent += b.Sent
			merged[i/2].Arrived += b.Arrived
		}
		h.width, h.bins = 2*h.width, merged
	}
	i := int(t / h.width)
	for len(h.bins) <= i {
		h.bins = append(h.bins, Bin{})
	}
	return &h.bins[i]
}
