package remote

import (
	"bufio"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/flow"
)

// socket is the near end of what ServeSocket serves. It is a flow.Conn.
// If the process dies, as with its container, it is started again.
type socket struct {
	command  func(netip.AddrPort) []string
	at       netip.AddrPort
	frames   *bufio.Reader
	arrivals chan datagram
	closed   chan struct{}

	mu     sync.Mutex
	stream net.Conn
}

func openSocket(at netip.Addr, command func(netip.AddrPort) []string) (s *socket, err error) {
	s = &socket{command: command, arrivals: make(chan datagram), closed: make(chan struct{})}
	if s.at, err = s.connect(netip.AddrPortFrom(at, 0)); err != nil {
		return nil, err
	}
	go s.receive()
	return s, nil
}

func (s *socket) connect(want netip.AddrPort) (at netip.AddrPort, err error) {
	stream, err := dialCommand(s.command(want))
	if err != nil {
		return at, err
	}
	s.frames = bufio.NewReader(stream)
	giveUp := time.AfterFunc(startLimit, func() { stream.Close() })
	_, at, err = readFrame(s.frames, nil)
	giveUp.Stop()
	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil && s.isClosed() {
		err = net.ErrClosed
	}
	if err != nil {
		stream.Close()
		return at, err
	}
	s.stream = stream
	return at, nil
}

func (s *socket) isClosed() bool {
	select {
	case <-s.closed:
		return true
	default:
		return false
	}
}

func (s *socket) current() net.Conn {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.stream
}

// receive runs until Close, also for a socket that only sends, since it is what notices a dead process.
func (s *socket) receive() {
	for buffer := make([]byte, flow.MaxSize); ; {
		n, from, err := readFrame(s.frames, buffer)
		if err != nil {
			if !s.reconnect() {
				return
			}
			continue
		}
		select {
		case s.arrivals <- datagram{from, slices.Clone(buffer[:n])}:
		case <-s.closed:
			return
		}
	}
}

// reconnect reports false once the socket is closed.
func (s *socket) reconnect() bool {
	s.current().Close()
	for {
		select {
		case <-s.closed:
			return false
		case <-time.After(time.Second):
		}
		if _, err := s.connect(s.at); err == nil {
			return true
		}
	}
}

func (s *socket) ReadFromUDPAddrPort(buffer []byte) (int, netip.AddrPort, error) {
	select {
	case d := <-s.arrivals:
		return copy(buffer, d.payload), d.from, nil
	case <-s.closed:
		return 0, netip.AddrPort{}, net.ErrClosed
	}
}

func (s *socket) WriteToUDPAddrPort(payload []byte, to netip.AddrPort) (int, error) {
	return len(payload), writeFrame(s.current(), to, payload)
}

func (s *socket) LocalAddr() net.Addr { return net.UDPAddrFromAddrPort(s.at) }

func (s *socket) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.isClosed() {
		close(s.closed)
	}
	return s.stream.Close()
}
