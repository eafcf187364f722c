package dataplane

import (
	"time"

	"github.com/dtia-routing/dtia/internal/route/replay"
)

const (
	// MaxReplay bounds the time over which a replay is spread.
	MaxReplay = time.Second
	// A replay sends its first replayBurst bytes without a pause, and all of them in batches of replayBatch packets.
	replayBurst = 256 << 10
	replayBatch = 64
)

// Close is ClosePaced with no pauses, for wires whose queues have no bound.
func (l *Link) Close(now time.Time) { l.ClosePaced(now, func(time.Time) time.Time { return now }) }

// ClosePaced says that the session has ended, for whatever reason. What the neighbour
// has not acknowledged is forwarded again, as if it had just met the failure.
//
// It goes at the rate at which it came, since a whole store at once would overflow
// the queues on the way round. The function waits until a time, and returns the present.
func (l *Link) ClosePaced(now time.Time, wait func(until time.Time) time.Time) {
	store, span := l.detach(now)
	b, size, sent, count := l.plane.begin(now), store.Size(), 0, 0
	for packet := range store.Drain() {
		b.replay(packet)
		sent += len(packet)
		count++
		if count%replayBatch == 0 {
			b.end()
			share := float64(max(0, sent-replayBurst)) / float64(size)
			b = l.plane.begin(wait(now.Add(time.Duration(share * float64(span)))))
		}
	}
	b.end()
}

// detach closes the link. It returns the store, and how long that took to fill, up to MaxReplay.
func (l *Link) detach(now time.Time) (replay.Sender, time.Duration) {
	defer l.plane.editLinks(func(all links) { all.remove(l) })
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed.Store(true)
	l.expire(now)
	store := l.sender
	l.sender = replay.Sender{}
	l.noteSize()
	return store, min(max(0, l.added.Sub(l.since)), MaxReplay)
}
