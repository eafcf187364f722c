package lab

import (
	"net"
	"net/netip"
	"time"

	"github.com/dtia-routing/dtia/internal/transport/faultnet"
)

// host is a socket that outlasts what runs on it, so that its address and its
// faults stay the same across a crash.
type host struct {
	conn *faultnet.Conn
	// discarded is closed when the reader that stands in for a dead process has stopped.
	discarded chan struct{}
}

func (o Options) newHost() (*host, error) {
	listen := o.Listen
	if listen == nil {
		listen = func() (net.PacketConn, error) { return net.ListenPacket("udp4", "127.0.0.1:0") }
	}
	conn, err := listen()
	if err != nil {
		return nil, err
	}
	return &host{conn: faultnet.Wrap(conn)}, nil
}

func (h *host) addr() netip.AddrPort { return h.conn.LocalAddr().(*net.UDPAddr).AddrPort() }

// kill stops a process without letting a packet out, and then throws away what
// comes, so that the next process does not find it waiting.
func (h *host) kill(stop func() error) error {
	h.conn.Silence(true)
	err := stop()
	h.discarded = make(chan struct{})
	go func(done chan struct{}) {
		defer close(done)
		// A silenced Conn drops each packet, and returns only at a deadline or when closed.
		_, _, _ = h.conn.ReadFrom(make([]byte, 1))
	}(h.discarded)
	return err
}

// revive makes the socket ready for a process.
func (h *host) revive() error {
	if h.discarded == nil {
		return nil
	}
	if err := h.conn.SetReadDeadline(time.Now()); err != nil {
		return err
	}
	<-h.discarded
	h.discarded = nil
	h.conn.Silence(false)
	return h.conn.SetReadDeadline(time.Time{})
}

func (h *host) close() error {
	err := h.conn.Close()
	if h.discarded != nil {
		<-h.discarded
	}
	return err
}
