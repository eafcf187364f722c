package session

import (
	"fmt"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/internal/transport/socket"
	"github.com/dtia-routing/dtia/node/internal/channel"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// outgoing is the hello that is being sent. Its lock comes before the liveness lock, and keeps hellos in order.
type outgoing struct {
	mu    sync.Mutex
	hello sessionpb.Hello
	graph region.Version
	data  []byte
}

// peerHello is what is kept of the neighbour's newest hello.
type peerHello struct {
	counter, echo, bootID, graphSequence, bytesRead uint64
	clock                                           time.Duration
	// moved says that it came from an address that QUIC does not know yet, and askedPing that it said so of this end.
	moved, askedPing bool
	onChannel        bool
}

// sendHello sends a hello, behind any padded ones that are due. It waits for nothing but a pause.
func (s *Session) sendHello(periodic bool) {
	o := &s.outgoing
	o.mu.Lock()
	defer o.mu.Unlock()
	o.graph = s.config.Graph()
	round, onChannel := s.fillHello(&o.hello, periodic)
	o.hello.GraphSequence, o.hello.GraphHash = o.graph.Sequence, o.graph.Hash[:]
	if s.config.Revocations != nil {
		o.hello.RevocationsSequence = s.config.Revocations()
	}
	if !onChannel {
		s.datagrams.send(&sessionpb.Datagram{Body: &sessionpb.Datagram_Hello{Hello: &o.hello}})
		return
	}
	s.sendRound(round)
	// Only a string can fail to marshal, and a hello has none.
	o.data, _ = proto.MarshalOptions{}.MarshalAppend(o.data[:0], &o.hello)
	s.link.channel.Send(channel.Hello, o.data)
}

func (s *Session) fillHello(h *sessionpb.Hello, periodic bool) (round channel.Round, onChannel bool) {
	l := &s.liveness
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sent++
	h.ProtocolVersion, h.BootId = protocolVersion, s.config.BootID
	h.Counter, h.Echo = l.sent, l.peer.counter
	h.IntervalMs, h.Multiplier = uint32(s.config.Interval.Milliseconds()), uint32(s.config.Multiplier)
	h.StreamBytesRead = s.bytesRead.Load()
	if s.link.channel == nil {
		return round, false
	}
	now := time.Now()
	h.ChannelId, h.Tunnel, h.Moved = uint32(s.link.channel.ID()), s.config.Tunnel, l.peer.moved
	h.ClockUs = uint64(now.Sub(l.began).Microseconds())
	if l.received > 0 {
		h.ClockEchoUs = uint64((l.peer.clock + now.Sub(l.heard)).Microseconds())
	}
	if search := l.sizing.search; search != nil {
		round = search.Next(periodic, periodic && s.link.usedSize.Swap(false))
	}
	h.Round, h.RoundEcho, h.RoundLargest = round.Number, l.sizing.round, uint32(l.sizing.largest)
	return round, s.onChannel()
}

// onHello takes in a hello that came by the channel from a source, or by QUIC if that is nil.
func (s *Session) onHello(h *sessionpb.Hello, from *socket.Source) error {
	if interval := intervalOf(h); interval < MinInterval || interval > MaxInterval ||
		h.GetMultiplier() < MinMultiplier || h.GetMultiplier() > MaxMultiplier {
		return fmt.Errorf("hello timers of %v x %d are out of bounds", interval, h.GetMultiplier())
	}
	s.noteGraph(h.GetGraphSequence(), h.GetGraphHash())
	if theirs := h.GetRevocationsSequence(); s.config.Revocations != nil && theirs > s.config.Revocations() {
		s.config.NewerRevocations(theirs)
	}
	roundDue, err := s.noteHello(h, from)
	if roundDue {
		s.sendHello(false)
	}
	return err
}

func intervalOf(h *sessionpb.Hello) time.Duration {
	return time.Duration(h.GetIntervalMs()) * time.Millisecond
}

func (s *Session) noteHello(h *sessionpb.Hello, from *socket.Source) (roundDue bool, err error) {
	l := &s.liveness
	l.mu.Lock()
	defer l.mu.Unlock()
	if h.GetEcho() > l.sent {
		return false, fmt.Errorf("it echoes hello %d, which was never sent", h.GetEcho())
	}
	last, now := l.peer, time.Now()
	if l.stopped || h.GetCounter() <= last.counter {
		return false, nil // overtaken by a newer one
	}
	l.peer = peerHello{
		counter: h.GetCounter(), echo: h.GetEcho(), bootID: h.GetBootId(), graphSequence: h.GetGraphSequence(),
		bytesRead: h.GetStreamBytesRead(), clock: time.Duration(h.GetClockUs()) * time.Microsecond,
		askedPing: h.GetMoved(), onChannel: from != nil,
	}
	if from != nil {
		l.peer.moved = s.follow(*from)
		l.noteRTT(now.Sub(l.began) - time.Duration(h.GetClockEchoUs())*time.Microsecond)
	}
	l.heard = now
	l.received++
	l.interval = max(s.config.Interval, intervalOf(h))
	l.detect = l.interval * time.Duration(h.GetMultiplier())
	if l.peer.bytesRead > last.bytesRead || l.peer.bytesRead >= s.outbox.total.Load() {
		l.drained = now
	}
	if h.GetEcho() > last.echo || l.received == 1 {
		l.echoed = now
	}
	if l.received == 1 {
		s.negotiate(h)
		// Answer at once, so that the session does not wait an interval to start.
		l.due = now
		l.beat.Reset(0)
	}
	if h.GetEcho() > 0 && !l.twoWay {
		l.twoWay = true
		if s.CarriesIP() {
			l.sizing.search = channel.NewSearch(s.Remote().Addr().Is4())
		}
		close(s.established)
	}
	return s.noteSizes(h), nil
}

// noteRTT smooths as QUIC does.
func (l *liveness) noteRTT(sample time.Duration) {
	if sample >= 0 && sample < MaxInterval*MaxMultiplier {
		l.rtt += (sample - l.rtt) / 8
	}
}

// noteGraph takes in the version of the neighbour's graph.
func (s *Session) noteGraph(sequence uint64, hash []byte) {
	theirs := region.Version{Sequence: sequence}
	copy(theirs.Hash[:], hash)
	if theirs.Compare(s.config.Graph()) > 0 {
		s.config.Behind(theirs)
	}
}
