package flow

import (
	"slices"
	"sort"
	"time"
)

// Tally accounts for the arrivals of one flow, in any order. Its times are on any one clock that starts with the
// flow. Its memory grows only with the number of separate runs of missing datagrams.
type Tally struct {
	// Interval is the time between datagrams at the sender.
	Interval time.Duration
	// Duplicated counts the arrivals of a datagram after its first.
	Duplicated int

	// Every number below next has arrived, except those in missing, which ascends. No number from next on has.
	next    int
	missing []span

	// last is the latest datagram to arrive for the first time. The present gap began at gapStart.
	last     Datagram
	gapStart time.Duration
	gap      time.Duration
}

// span is the numbers from first up to, and without, end.
type span struct{ first, end int }

// Arrive notes a datagram, and reports whether it is new.
func (t *Tally) Arrive(d Datagram, now time.Duration) bool {
	if !t.add(d.Number) {
		t.Duplicated++
		return false
	}
	gap := now - t.gapStart
	if d.Number == t.last.Number+1 {
		// The time for which the sender was held up is no gap in the network.
		gap -= max(0, d.Sent-t.last.Sent-t.Interval)
	}
	t.last, t.gapStart, t.gap = d, now, max(t.gap, gap)
	return true
}

func (t *Tally) add(n int) bool {
	if n >= t.next {
		if n > t.next {
			t.missing = append(t.missing, span{t.next, n})
		}
		t.next = n + 1
		return true
	}
	i := t.firstEndingAfter(n)
	if i == len(t.missing) || n < t.missing[i].first {
		return false
	}
	rest := []span{{t.missing[i].first, n}, {n + 1, t.missing[i].end}}
	rest = slices.DeleteFunc(rest, func(s span) bool { return s.first == s.end })
	t.missing = slices.Replace(t.missing, i, i+1, rest...)
	return true
}

func (t *Tally) firstEndingAfter(n int) int {
	return sort.Search(len(t.missing), func(i int) bool { return t.missing[i].end > n })
}

// Missing counts the datagrams from first up to, and without, end that have not arrived.
func (t *Tally) Missing(first, end int) int {
	count := max(0, end-max(first, t.next))
	for _, s := range t.missing[t.firstEndingAfter(first):] {
		if s.first >= end {
			break
		}
		count += min(s.end, end) - max(s.first, first)
	}
	return count
}

// TakeGap returns the longest time without a new arrival since the last call. A gap that is still open counts if
// the latest of the datagrams sent has not arrived.
func (t *Tally) TakeGap(sent int, now time.Duration) time.Duration {
	gap := t.gap
	if sent > t.next {
		gap = max(gap, now-t.gapStart)
	}
	t.gap, t.gapStart = 0, now
	return gap
}
