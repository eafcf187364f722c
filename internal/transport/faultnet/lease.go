package faultnet

import (
	"sync"
	"time"
)

// lease is the faults that end by themselves.
type lease struct {
	mu     sync.Mutex
	timer  *time.Timer // nil while none is in force
	peers  map[Peer]bool
	paused bool
}

// Lease sets faults on links and, unless pause is 0, pauses. These faults and
// those of earlier calls end when term has passed without another call, or at
// once if term is 0. It reports whether a lease was in force.
func (c *Conn) Lease(term time.Duration, links map[Peer]Link, pause time.Duration) (renewed bool) {
	l := &c.lease
	l.mu.Lock()
	defer l.mu.Unlock()
	renewed = l.timer != nil
	if renewed {
		l.timer.Stop()
	} else {
		l.peers = map[Peer]bool{}
	}
	if term <= 0 {
		c.endLease()
		return renewed
	}
	for peer, link := range links {
		l.peers[peer] = true
		c.SetPeer(peer, link)
	}
	if pause > 0 {
		l.paused = true
		c.Pause(pause)
	}
	var timer *time.Timer
	timer = time.AfterFunc(term, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		// A renewal may have come between the timer's firing and here.
		if l.timer == timer {
			c.endLease()
		}
	})
	l.timer = timer
	return renewed
}

// endLease needs the lease's lock.
func (c *Conn) endLease() {
	l := &c.lease
	for peer := range l.peers {
		c.SetPeer(peer, Link{})
	}
	if l.paused {
		c.Silence(false)
	}
	l.timer, l.peers, l.paused = nil, nil, false
}
