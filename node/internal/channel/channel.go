// Package channel is the link channel: encrypted datagrams beside a session's
// QUIC connection, on the same socket. It has no acknowledgements and no
// congestion control. A payload arrives at most once, unchanged, or not at all.
package channel

import (
	"slices"
	"sync/atomic"

	"golang.org/x/time/rate"

	"github.com/dtia-routing/dtia/internal/transport/socket"
)

// Config is one end's part of a channel.
type Config struct {
	Socket *socket.Conn
	Path   *socket.Path
	// Secret has SecretSize bytes, and is this channel's alone. Dialer is set at exactly one end.
	Secret []byte
	Dialer bool
	// Traffic says that this end takes traffic.
	Traffic bool
	// Control is called for each payload of the other kinds, on the socket's reader.
	// It must not wait, or keep the payload.
	Control func(Kind, []byte, socket.Source)
}

// Channel is one end of a link channel. Its methods are safe for concurrent use.
type Channel struct {
	config  Config
	id      socket.ChannelID
	peer    atomic.Uint32 // the other end's ChannelID
	path    atomic.Pointer[socket.Path]
	sealers [kinds]sealer
	openers [kinds]opener
	queue   queue
}

// Open attaches a channel to its socket. It receives at once, and can send after Connect.
func Open(config Config) *Channel {
	c := &Channel{config: config, queue: queue{ready: make(chan struct{}, 1)}}
	c.path.Store(config.Path)
	jumps := rate.NewLimiter(rate.Every(jumpPause), 1)
	for kind := range kinds {
		words := controlWindow
		if kind == Traffic && config.Traffic {
			words = trafficWindow
		}
		c.sealers[kind].schedule = schedule{config.Secret, config.Dialer, kind}
		c.openers[kind] = opener{
			schedule: schedule{config.Secret, !config.Dialer, kind},
			window:   window{words: make([]uint64, words)}, jumps: jumps,
		}
	}
	if config.Traffic {
		config.Socket.ExpectTraffic()
	}
	c.id = config.Socket.Attach(c.receive)
	return c
}

// Close takes the channel off its socket.
func (c *Channel) Close() { c.config.Socket.Detach(c.id) }

// ID returns what the other end must give to Connect.
func (c *Channel) ID() socket.ChannelID { return c.id }

// Connect names the other end.
func (c *Channel) Connect(peer socket.ChannelID) { c.peer.Store(uint32(peer)) }

// Connected reports whether the channel can send.
func (c *Channel) Connected() bool { return c.peer.Load() != 0 }

// Path returns where datagrams go.
func (c *Channel) Path() *socket.Path { return c.path.Load() }

// SetPath changes where datagrams go.
func (c *Channel) SetPath(path *socket.Path) { c.path.Store(path) }

// Send sends a hello or a probe.
func (c *Channel) Send(kind Kind, payload []byte) {
	s := &c.sealers[kind]
	s.Lock()
	defer s.Unlock()
	c.config.Socket.Send(c.sealPadded(s, payload, len(payload)+Overhead), c.Path())
}

// SendPadded sends a payload, followed by zeros, in a datagram of a size that may not fit the path.
func (c *Channel) SendPadded(payload []byte, size int) {
	s := &c.sealers[Padded]
	s.Lock()
	defer s.Unlock()
	c.config.Socket.SendTrial(c.sealPadded(s, payload, size), c.Path())
}

// sealPadded returns a datagram in the sealer's buffer.
func (c *Channel) sealPadded(s *sealer, payload []byte, size int) []byte {
	s.buffer = slices.Grow(s.buffer[:0], size)[:size]
	padded := s.buffer[headerSize : size-tagSize]
	clear(padded[copy(padded, payload):])
	s.seal(s.buffer, padded, socket.ChannelID(c.peer.Load()))
	return s.buffer
}

// receive runs on the socket's reader.
func (c *Channel) receive(run socket.Run, from socket.Source) {
	switch kind := Kind(run.Data[0]); {
	case kind >= kinds || kind == Traffic && !c.config.Traffic:
		c.config.Socket.Drop(socket.Unknown, run.Count())
	case kind == Traffic:
		if reason, ok := c.queue.push(run); !ok {
			c.config.Socket.Drop(reason, run.Count())
		}
	default:
		for datagram := range run.All() {
			if payload, ok := c.open(kind, datagram); ok {
				c.config.Control(kind, payload, from)
			}
		}
	}
}

func (c *Channel) open(kind Kind, datagram []byte) ([]byte, bool) {
	payload, reason, ok := c.openers[kind].open(datagram)
	if !ok {
		c.config.Socket.Drop(reason, 1)
	}
	return payload, ok
}
