// Package session runs one link: control frames on one ordered QUIC stream each
// way, and hellos, probes and traffic on the link channel. With a neighbour that
// has no channel, hellos and probes go in QUIC datagrams. It decides when the link
// is dead, on timers of its own, so that a busy node still answers in time.
package session

import (
	"context"
	"encoding/hex"
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/quic-go/quic-go"
	"golang.org/x/time/rate"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/internal/transport/socket"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// Config is this end's part of a session, and the calls that it gets.
type Config struct {
	BootID     uint64
	Interval   time.Duration
	Multiplier int
	// Socket is the one under the connection. Without it this end has no link channel.
	Socket *socket.Conn
	// Dialer says that this end made the connection.
	Dialer bool
	// Tunnel says that this node carries IP. The neighbour is told.
	Tunnel bool
	// Graph returns the version that this node holds.
	Graph func() region.Version
	// Revocations, if set, returns the number of this node's revocation list. NewerRevocations is then called, again
	// and again, while the neighbour's is higher. Neither may block.
	Revocations      func() uint64
	NewerRevocations func(sequence uint64)
	// Wait is called before each timer acts. It blocks while the node is paused.
	Wait func()

	// Established is called once hellos have passed both ways, and Frame after
	// that for each frame, in order. Both run in Run's goroutine and may block.
	Established func(*Session)
	Frame       func(*Session, *flood.Frame)
	// Reach takes the place of Frame on a border link.
	Reach func(*Session, *sessionpb.Reach)
	// Probe is called for each probe, and must not block.
	Probe func(*probepb.Probe)
	// Traffic is called with batches of payloads if the session carries IP, on a goroutine of the
	// session's own, from when Established has returned until Run does. It may change them and may not keep them.
	Traffic func(s *Session, payloads [][]byte)
	// Moved, if set, is called when the neighbour's hellos come from a new address, and must not block.
	Moved func(netip.AddrPort)
	// Behind is called, again and again, while the neighbour holds a newer
	// graph, and Starved when this node's timers ran late. Neither may block.
	Behind  func(region.Version)
	Starved func(late time.Duration)
}

// Session is the live connection to one neighbour.
type Session struct {
	conn        *quic.Conn
	config      Config
	established chan struct{}
	liveness    liveness
	outbox      outbox
	bytesRead   atomic.Uint64 // of the neighbour's stream
	outgoing    outgoing
	link        link
	datagrams   datagrams
	probes      *rate.Limiter // of those received
	failing     sync.Once
}

// End says why a session ended.
type End struct {
	Code   sessionpb.CloseCode
	Remote bool // the neighbour closed it
	// Starved says that this node had stalled, and so is the likely cause.
	Starved bool
	// Unanswered says that nothing is known but that the neighbour did not answer.
	Unanswered bool
	Reason     string
}

// Run carries a session on a connection until it ends, and closes the connection.
func Run(conn *quic.Conn, config Config) End {
	s := &Session{conn: conn, config: config, established: make(chan struct{})}
	s.outbox.ready = make(chan struct{}, 1)
	s.datagrams.conn = conn
	s.probes = rate.NewLimiter(maxProbesPerSecond, maxProbesPerSecond)
	s.openChannel()
	if s.link.channel != nil {
		defer s.link.channel.Close()
	}
	s.startTimers()
	// The first hello goes before any is read, and so by QUIC.
	s.beat()
	var workers sync.WaitGroup
	workers.Go(s.readDatagrams)
	select {
	case <-s.established:
		workers.Go(s.writeFrames)
		config.Established(s)
		if s.CarriesIP() {
			workers.Go(s.serveTraffic)
		}
		if err := s.readFrames(); conn.Context().Err() == nil && !closed(err) {
			s.Close(sessionpb.CloseCode_CLOSE_CODE_PROTOCOL, "bad frame: "+err.Error())
		}
	case <-conn.Context().Done():
	}
	workers.Wait()
	<-conn.Context().Done()
	end := Describe(context.Cause(conn.Context()))
	end.Starved = s.stopTimers()
	return end
}

// closed reports whether err is the end of a connection, which all of QUIC's such errors say.
func closed(err error) bool { return errors.Is(err, net.ErrClosed) }

// Describe turns the error that ended a connection or a dial into an End.
func Describe(err error) End {
	if app, ok := errors.AsType[*quic.ApplicationError](err); ok {
		end := End{Code: sessionpb.CloseCode(app.ErrorCode), Remote: app.Remote, Reason: app.ErrorMessage}
		if app.Remote {
			end.Reason = "closed by the neighbour: " + textfmt.FromPeer(app.ErrorMessage)
		}
		return end
	}
	if _, ok := errors.AsType[*quic.StatelessResetError](err); ok {
		return End{Remote: true, Reason: "the neighbour restarted"}
	}
	transport, ok := errors.AsType[*quic.TransportError](err)
	if ok && transport.Remote && transport.ErrorCode == quic.ConnectionRefused {
		// The listener is closing or full. That must not hide why the last session ended.
		return End{Remote: true, Unanswered: true, Reason: quicnet.ErrNoAnswer.Error()}
	}
	silent := quicnet.Unanswered(err) && !errors.As(err, new(*quicnet.SendError))
	return End{Remote: ok && transport.Remote, Unanswered: silent, Reason: quicnet.Explain(err)}
}

// Refuse closes a connection that is to carry no session.
func Refuse(conn *quic.Conn, code sessionpb.CloseCode, reason string) {
	// This fails only if the connection is closed already.
	_ = conn.CloseWithError(quic.ApplicationErrorCode(code), reason)
}

// Close ends the session and tells the neighbour why, if the link still carries
// that. It waits for the connection to stop.
func (s *Session) Close(code sessionpb.CloseCode, reason string) { Refuse(s.conn, code, reason) }

// Remote returns the address that the neighbour sends from.
func (s *Session) Remote() netip.AddrPort { return socket.PathTo(s.conn.RemoteAddr()).Remote() }

// ID returns a name for the session that is the same at both ends.
func (s *Session) ID() string {
	state := s.conn.ConnectionState().TLS
	id, err := state.ExportKeyingMaterial("EXPORTER-dtia-session-id", nil, 8)
	if err != nil {
		return ""
	}
	return hex.EncodeToString(id)
}

// Info is a session's state at one moment.
type Info struct {
	Interval, RTT time.Duration
	Hellos        uint64 // received
	BootID        uint64 // the neighbour's
	GraphSequence uint64 // the neighbour's
	Channel       bool   // hellos go by the link channel
}

// Info returns the session's state.
func (s *Session) Info() Info {
	l := &s.liveness
	l.mu.Lock()
	defer l.mu.Unlock()
	info := Info{
		Interval: l.interval, RTT: l.rtt, Hellos: l.received,
		BootID: l.peer.bootID, GraphSequence: l.peer.graphSequence, Channel: s.onChannel(),
	}
	if !info.Channel {
		info.RTT = s.conn.ConnectionStats().SmoothedRTT
	}
	return info
}
