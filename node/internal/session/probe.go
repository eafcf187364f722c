package session

import (
	"sync/atomic"
	"time"

	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
)

// probeLimits keep probes from crowding out a session's hellos.
type probeLimits struct {
	waiting atomic.Int32
	// The probes received in the second that began at since. Only the datagram reader uses these.
	since time.Time
	count int
}

// SendProbe sends a probe without waiting. Like any packet it may be lost.
func (s *Session) SendProbe(p *probepb.Probe) {
	if s.probes.waiting.Add(1) > maxProbesWaiting {
		s.probes.waiting.Add(-1)
		return
	}
	data := marshal(&sessionpb.Datagram{Body: &sessionpb.Datagram_Probe{Probe: p}})
	// SendDatagram blocks while QUIC's queue is full, until the session ends at the latest.
	go func() {
		defer s.probes.waiting.Add(-1)
		_ = s.conn.SendDatagram(data)
	}()
}

func (s *Session) onProbe(p *probepb.Probe) {
	l := &s.probes
	if now := time.Now(); now.Sub(l.since) >= time.Second {
		l.since, l.count = now, 0
	}
	l.count++
	if l.count <= maxProbesPerSecond {
		s.config.Probe(p)
	}
}
