package sim

import (
	"context"
	"time"
)

// queue is the clock, and a heap of what is yet to happen. It is not a
// container/heap, which would allocate for each of millions of events.
type queue struct {
	now    time.Duration
	count  uint64
	events []event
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
	e, i := event{q.now + d, q.count, do}, len(q.events)
	q.events = append(q.events, e)
	for ; i > 0 && e.before(q.events[(i-1)/2]); i = (i - 1) / 2 {
		q.events[i] = q.events[(i-1)/2]
	}
	q.events[i] = e
}

func (q *queue) pop() event {
	n := len(q.events) - 1
	first, last := q.events[0], q.events[n]
	i := 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && q.events[child+1].before(q.events[child]) {
			child++
		}
		if !q.events[child].before(last) {
			break
		}
		q.events[i], i = q.events[child], child
	}
	q.events[i], q.events[n] = last, event{}
	q.events = q.events[:n]
	return first
}

// runUntil does all that is due by the given time, and leaves the clock at the last event.
func (q *queue) runUntil(ctx context.Context, end time.Duration) error {
	for done := 0; len(q.events) > 0 && q.events[0].at <= end; done++ {
		if done%1024 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		e := q.pop()
		q.now = e.at
		e.do()
	}
	return nil
}
