package session

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// liveness is the state of the hello exchange.
type liveness struct {
	// sending counts the hellos that wait for room in QUIC's queue.
	sending atomic.Int32

	mu       sync.Mutex
	cadence  cadence
	beat     *time.Timer
	watchdog *time.Timer
	stopped  bool
	twoWay   bool
	interval time.Duration // as negotiated
	detect   time.Duration

	sent, received uint64
	peer           *sessionpb.Hello // the newest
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
	l.cadence = newCadence(s.config.BootID, liveSessions.Add(1))
	l.beat = time.AfterFunc(0, s.beat)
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
	l.mu.Unlock()
	// Two, so that the answer to a first hello is not lost behind this end's own first.
	if l.sending.Add(1) <= 2 {
		s.sendHello()
	}
	l.sending.Add(-1)
	// Looking now puts the watchdog off, so that it wakes the process only when hellos are missed.
	s.watch()
}

func (s *Session) sendHello() {
	graph := s.config.Graph()
	l := &s.liveness
	l.mu.Lock()
	l.sent++
	hello := &sessionpb.Hello{
		ProtocolVersion: protocolVersion,
		BootId:          s.config.BootID,
		Counter:         l.sent,
		Echo:            l.peer.GetCounter(),
		IntervalMs:      uint32(s.config.Interval.Milliseconds()),
		Multiplier:      uint32(s.config.Multiplier),
		GraphSequence:   graph.Sequence,
		GraphHash:       graph.Hash[:],
		StreamBytesRead: s.bytesRead.Load(),
	}
	l.mu.Unlock()
	// This fails when the connection has ended, which Run sees for itself.
	_ = s.conn.SendDatagram(marshal(&sessionpb.Datagram{Body: &sessionpb.Datagram_Hello{Hello: hello}}))
}

// watch ends the session if the link is dead, and else looks again when it could be.
func (s *Session) watch() {
	s.config.Wait()
	if code, reason := s.verdict(); reason != "" {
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
		return sessionpb.CloseCode_CLOSE_CODE_HELLO_TIMEOUT, fmt.Sprintf("no hello for %v", l.detect)
	case !now.Before(deafAt):
		return sessionpb.CloseCode_CLOSE_CODE_HELLO_TIMEOUT, "hellos pass one way only"
	case now.Sub(l.drained) > max(minStuck, stuckFactor*l.detect):
		return sessionpb.CloseCode_CLOSE_CODE_STUCK, "hellos pass but control packets are not being read"
	}
	l.watchdog.Reset(next)
	return 0, ""
}

func (s *Session) readDatagrams() {
	for {
		data, err := s.conn.ReceiveDatagram(s.conn.Context())
		if err != nil {
			return
		}
		var datagram sessionpb.Datagram
		if err = proto.Unmarshal(data, &datagram); err == nil && datagram.GetHello() != nil {
			err = s.onHello(datagram.GetHello())
		} else if err == nil && datagram.GetProbe() != nil {
			s.onProbe(datagram.GetProbe())
		}
		if err != nil {
			s.Close(sessionpb.CloseCode_CLOSE_CODE_PROTOCOL, "bad datagram: "+err.Error())
			return
		}
	}
}

func (s *Session) onHello(h *sessionpb.Hello) error {
	interval := time.Duration(h.GetIntervalMs()) * time.Millisecond
	if interval < MinInterval || interval > MaxInterval || h.GetMultiplier() < MinMultiplier ||
		h.GetMultiplier() > MaxMultiplier {
		return fmt.Errorf("hello timers of %v x %d are out of bounds", interval, h.GetMultiplier())
	}
	s.noteGraph(h.GetGraphSequence(), h.GetGraphHash())
	l := &s.liveness
	l.mu.Lock()
	defer l.mu.Unlock()
	if h.GetEcho() > l.sent {
		return fmt.Errorf("it echoes hello %d, which was never sent", h.GetEcho())
	}
	last, now := l.peer, time.Now()
	if h.GetCounter() <= last.GetCounter() {
		return nil // overtaken by a newer one
	}
	l.peer, l.heard = h, now
	l.received++
	l.interval = max(s.config.Interval, interval)
	l.detect = l.interval * time.Duration(h.GetMultiplier())
	if read := h.GetStreamBytesRead(); read > last.GetStreamBytesRead() || read >= s.outbox.total.Load() {
		l.drained = now
	}
	if h.GetEcho() > last.GetEcho() || last == nil {
		l.echoed = now
	}
	if last == nil && !l.stopped {
		// Answer at once, so that the session does not wait an interval to start.
		l.due = now
		l.beat.Reset(0)
		l.watchdog.Reset(l.detect)
	}
	if h.GetEcho() > 0 && !l.twoWay {
		l.twoWay = true
		close(s.established)
	}
	return nil
}

// noteGraph takes in the version of the neighbour's graph.
func (s *Session) noteGraph(sequence uint64, hash []byte) {
	theirs := region.Version{Sequence: sequence}
	copy(theirs.Hash[:], hash)
	if theirs.Compare(s.config.Graph()) > 0 {
		s.config.Behind(theirs)
	}
}
