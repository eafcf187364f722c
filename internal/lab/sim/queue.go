package sim

import (
	"context"
	"time"

	"github.com/dtia-routing/dtia/internal/graph/minheap"
)

// queue is the clock, and what is yet to happen.
type queue struct {
	now    time.Duration
	count  uint64
	events minheap.Heap[event]
}

type event struct {
	at    time.Duration
	order uint64 // so that events of one instant keep the order in which they were made
	do    func()
}

func (e event) before(o event) bool { return e.at < o.at || e.at == o.at && e.order < o.order }

// after makes something happen d from now.
func (q *queue) after(d time.Duration, do func()) {
	q.count++
	q.events.Push(event{q.now + d, q.count, do}, event.before)
}

// runUntil does all that is due by the given time, and leaves the clock at the last event.
func (q *queue) runUntil(ctx context.Context, end time.Duration) error {
	for done := 0; len(q.events) > 0 && q.events[0].at <= end; done++ {
		if done%1024 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		e := q.events.Pop(event.before)
		q.now = e.at
		e.do()
	}
	return nil
}
