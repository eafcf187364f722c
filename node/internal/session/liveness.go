package session

import (
	"fmt"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/proto/sessionpb"
)

// liveness is the state of the hello exchange.
type liveness struct {
	mu       sync.Mutex
	cadence  cadence
	beat     *time.Timer
	watchdog *time.Timer
	stopped  bool
	twoWay   bool
	interval time.Duration // as negotiated
	detect   time.Duration

	sent, received uint64
	peer           peerHello
	began          time.Time
	rtt            time.Duration // by the hellos of the link channel
	sizing         sizing
	// The last time that a new hello came, that its echo had moved on, and that
	// the neighbour had read more of the stream or all of it.
	heard, echoed, drained time.Time
	// When the next hello is due, and when one was last far too late.
	due, stalled time.Time
}

func (s *Session) startTimers() {
	l := &s.liveness
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	l.interval, l.detect = s.config.Interval, s.config.Interval*time.Duration(s.config.Multiplier)
	// The first hello has a handshake's last flight ahead of it, so it gets longer.
	l.heard, l.echoed, l.drained, l.due = now.Add(l.detect), now.Add(l.detect), now, now
	l.began, l.rtt = now, s.conn.ConnectionStats().SmoothedRTT
	l.cadence = newCadence(s.config.BootID, liveSessions.Add(1))
	l.beat = time.AfterFunc(l.interval, s.beat)
	l.watchdog = time.AfterFunc(l.detect, s.watch)
}

// stopTimers reports whether this node had stalled shortly before.
func (s *Session) stopTimers() bool {
	l := &s.liveness
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stopped = true
	liveSessions.Add(-1)
	l.beat.Stop()
	l.watchdog.Stop()
	return s.stalledLately(time.Now())
}

// stalledLately notes a stall if a hello is overdue by a whole interval. The caller holds the lock.
func (s *Session) stalledLately(now time.Time) bool {
	l := &s.liveness
	if late := now.Sub(l.due); late > l.interval {
		l.stalled, l.due = now, now
		s.config.Starved(late)
	}
	return now.Sub(l.stalled) < l.detect
}

// beat sends a hello, and sets the next.
func (s *Session) beat() {
	s.config.Wait()
	l := &s.liveness
	l.mu.Lock()
	if l.stopped {
		l.mu.Unlock()
		return
	}
	now := time.Now()
	s.stalledLately(now)
	pause := l.cadence.pause(now, l.interval)
	l.due = now.Add(pause)
	l.beat.Reset(pause)
	// QUIC is idle beside a link channel. Its packets find a neighbour that has restarted or
	// closed, and losses on the stream, so it sends one whenever a hello or the stream is late.
	ping := s.onChannel() && (l.peer.askedPing || now.Sub(l.drained) > l.interval+l.interval/4)
	l.mu.Unlock()
	s.sendHello(true)
	if ping {
		s.datagrams.ping()
	}
	s.watch()
}

// watch ends the session if the link is dead, and else looks again when it could be.
func (s *Session) watch() {
	s.config.Wait()
	if code, reason := s.verdict(); code != sessionpb.CloseCode_CLOSE_CODE_UNSPECIFIED {
		s.Close(code, reason)
	}
}

func (s *Session) verdict() (sessionpb.CloseCode, string) {
	l := &s.liveness
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.stopped {
		return 0, ""
	}
	now := time.Now()
	// An echo needs a hello each way, so it may take twice as long as one.
	silentAt, deafAt := l.heard.Add(l.detect), l.echoed.Add(2*l.detect)
	next := min(silentAt.Sub(now), deafAt.Sub(now))
	switch {
	case s.stalledLately(now) && now.Sub(l.echoed) < starvedFactor*l.detect:
		// The neighbour's hellos may be waiting in this node's own queues.
		next = max(next, l.stalled.Add(l.detect).Sub(now))
	case !now.Before(silentAt):
		return sessionpb.CloseCode_CLOSE_CODE_HELLO_TIMEOUT, s.silence(now)
	case !now.Before(deafAt):
		return sessionpb.CloseCode_CLOSE_CODE_HELLO_TIMEOUT, "hellos pass one way only"
	case now.Sub(l.drained) > max(minStuck, stuckFactor*l.detect):
		return sessionpb.CloseCode_CLOSE_CODE_STUCK, "hellos pass but control packets are not being read"
	}
	// Each beat looks too, so the watchdog wakes the process only when hellos are missed.
	if now.Add(next).Before(l.due) || !l.due.After(now) {
		l.watchdog.Reset(next)
	}
	return 0, ""
}

// silence says that no hello came, and what is known of the cause. The caller holds the lock.
func (s *Session) silence(now time.Time) string {
	l := &s.liveness
	reason := fmt.Sprintf("no hello for %v", l.detect)
	if !s.onChannel() {
		return reason
	}
	if err := s.link.channel.Path().Failure(now.Add(-l.detect)); err != nil {
		return fmt.Sprintf("%s, and this host cannot send: %v", reason, err)
	}
	if !l.peer.onChannel {
		return reason + " on the link channel; look for a firewall that lets only QUIC through"
	}
	return reason
}
