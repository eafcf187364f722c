package session

import (
	"github.com/dtia-routing/dtia/internal/transport/socket"
	"github.com/dtia-routing/dtia/node/internal/channel"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
)

// SendProbe sends a probe without waiting. Like any packet it may be lost.
func (s *Session) SendProbe(p *probepb.Probe) {
	if s.onChannel() {
		s.link.channel.Send(channel.Probe, marshal(p))
		return
	}
	s.datagrams.send(&sessionpb.Datagram{Body: &sessionpb.Datagram_Probe{Probe: p}})
}

// allowProbe reports whether the neighbour may send one more probe, and counts the drop if not.
func (s *Session) allowProbe() bool {
	allowed := s.probes.Allow()
	if !allowed && s.config.Socket != nil {
		s.config.Socket.Drop(socket.ProbeRate, 1)
	}
	return allowed
}
