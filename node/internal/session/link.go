package session

import (
	"sync/atomic"

	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/internal/transport/socket"
	"github.com/dtia-routing/dtia/node/internal/channel"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
)

// link is a session's use of its link channel.
type link struct {
	// channel is nil if this end has none. It is connected once the neighbour's first hello has named its own.
	channel   *channel.Channel
	carriesIP atomic.Bool
	// size is the largest datagram that fits. usedSize says that traffic has needed more than the base size.
	size     atomic.Int64
	usedSize atomic.Bool
	// arrived is the last hello from the channel. Only the socket's reader uses it.
	arrived sessionpb.Hello
}

// openChannel leaves the session without a channel if it has no socket, or no keys for one.
func (s *Session) openChannel() {
	s.link.size.Store(channel.BaseSize)
	if s.config.Socket == nil {
		return
	}
	state := s.conn.ConnectionState().TLS
	secret, err := state.ExportKeyingMaterial(channelLabel, nil, channel.SecretSize)
	if err != nil {
		return
	}
	s.link.channel = channel.Open(channel.Config{
		Socket: s.config.Socket, Path: socket.PathTo(s.conn.RemoteAddr()), Secret: secret,
		Dialer: s.config.Dialer, Traffic: s.config.Tunnel, Control: s.onControl,
	})
}

// onChannel reports whether hellos and probes go by the channel.
func (s *Session) onChannel() bool { return s.link.channel != nil && s.link.channel.Connected() }

// negotiate takes in the neighbour's first hello. The caller holds the liveness lock.
func (s *Session) negotiate(h *sessionpb.Hello) {
	c := s.link.channel
	if c == nil {
		return
	}
	c.Connect(socket.ChannelID(h.GetChannelId()))
	if s.config.Tunnel && h.GetTunnel() && c.Connected() {
		s.link.carriesIP.Store(true)
	} else {
		c.RefuseTraffic()
	}
}

// onControl runs on the socket's reader.
func (s *Session) onControl(kind channel.Kind, payload []byte, from socket.Source) {
	var err error
	switch kind {
	case channel.Hello:
		if err = proto.Unmarshal(payload, &s.link.arrived); err == nil {
			err = s.onHello(&s.link.arrived, &from)
		}
	case channel.Padded:
		err = s.onPadded(payload)
	case channel.Probe:
		if s.allowProbe() {
			probe := new(probepb.Probe)
			if err = proto.Unmarshal(payload, probe); err == nil {
				s.config.Probe(probe)
			}
		}
	}
	if err != nil {
		s.fail(err)
	}
}

// follow sends the channel's datagrams to where the newest hello came from, if the neighbour
// dialled. It reports whether QUIC has yet to learn of that address, as after a NAT's change.
func (s *Session) follow(from socket.Source) (moved bool) {
	if s.config.Dialer {
		return false
	}
	if c := s.link.channel; from.Remote != c.Path().Remote() {
		c.SetPath(from.Path())
		if s.config.Moved != nil {
			s.config.Moved(from.Remote)
		}
	}
	return from.Remote != s.Remote()
}

// CarriesIP reports whether both ends have the link channel and a tunnel. It is settled before Established is called.
func (s *Session) CarriesIP() bool { return s.link.carriesIP.Load() }

// MaxPayload returns the largest payload of traffic that fits the link now. It is never below MinPayload.
func (s *Session) MaxPayload() int { return int(s.link.size.Load()) - channel.Overhead }

// SendTraffic seals each payload into a datagram of its own, and sends them in order. It neither
// keeps nor changes them, and is safe for concurrent use. What cannot be sent at once is
// counted and lost. It does nothing unless the session carries IP.
func (s *Session) SendTraffic(payloads [][]byte) {
	if !s.CarriesIP() {
		return
	}
	for i := 0; i < len(payloads) && !s.link.usedSize.Load(); i++ {
		if len(payloads[i]) > MinPayload {
			s.link.usedSize.Store(true)
		}
	}
	s.link.channel.SendTraffic(payloads)
}

func (s *Session) serveTraffic() {
	s.link.channel.ServeTraffic(s.conn.Context().Done(), func(payloads [][]byte) { s.config.Traffic(s, payloads) })
}
