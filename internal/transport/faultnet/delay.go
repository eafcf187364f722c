package faultnet

import (
	"slices"
	"sort"
	"sync"
	"time"
)

// maxDelayed bounds the packets that wait in one Conn. More are dropped.
const maxDelayed = 10_000

// delayed holds packets until they are due. Those of one delay keep their order, as on a long wire.
type delayed struct {
	mu      sync.Mutex
	waiting []delayedPacket // by due time
	timer   *time.Timer
	sending bool // a goroutine is in release
}

type delayedPacket struct {
	due   time.Time
	data  []byte
	write func([]byte)
}

func (d *delayed) add(p []byte, delay time.Duration, write func([]byte)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.waiting) >= maxDelayed {
		return
	}
	due := time.Now().Add(delay)
	at := sort.Search(len(d.waiting), func(i int) bool { return d.waiting[i].due.After(due) })
	d.waiting = slices.Insert(d.waiting, at, delayedPacket{due, slices.Clone(p), write})
	if d.timer == nil {
		d.timer = time.AfterFunc(delay, d.release)
	} else if at == 0 {
		d.timer.Reset(delay)
	}
}

// release sends what is due, and sets the timer for the rest.
func (d *delayed) release() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.sending {
		return
	}
	d.sending = true
	for len(d.waiting) > 0 {
		next := d.waiting[0]
		if wait := time.Until(next.due); wait > 0 {
			d.timer.Reset(wait)
			break
		}
		d.waiting[0] = delayedPacket{}
		d.waiting = d.waiting[1:]
		d.mu.Unlock()
		next.write(next.data)
		d.mu.Lock()
	}
	d.sending = false
}
