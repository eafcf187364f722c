package lab

import (
	"net"
	"net/netip"
	"time"

	"github.com/dtia-routing/dtia/internal/transport/faultnet"
)

// socket outlasts what runs on it, so that its address and its
// faults stay the same across a crash.
type socket struct {
	conn *faultnet.Conn
	// discarded is closed when the reader that stands in for a dead process has stopped.
	discarded chan struct{}
}

func newSocket(conn net.PacketConn) *socket { return &socket{conn: faultnet.Wrap(conn)} }

func (s *socket) addr() netip.AddrPort { return s.conn.LocalAddr().(*net.UDPAddr).AddrPort() }

// kill stops a process without letting a packet out, and then throws away what
// comes, so that the next process does not find it waiting.
func (s *socket) kill(stop func() error) error {
	s.conn.Silence(true)
	err := stop()
	s.discarded = make(chan struct{})
	go func(done chan struct{}) {
		defer close(done)
		// A silenced Conn drops each packet, and returns only at a deadline or when closed.
		_, _, _ = s.conn.ReadFrom(make([]byte, 1))
	}(s.discarded)
	return err
}

// revive makes the socket ready for a process.
func (s *socket) revive() error {
	if s.discarded == nil {
		return nil
	}
	if err := s.conn.SetReadDeadline(time.Now()); err != nil {
		return err
	}
	<-s.discarded
	s.discarded = nil
	s.conn.Silence(false)
	return s.conn.SetReadDeadline(time.Time{})
}

func (s *socket) close() error {
	err := s.conn.Close()
	if s.discarded != nil {
		<-s.discarded
	}
	return err
}
