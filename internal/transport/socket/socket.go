// Package socket is the UDP socket under every QUIC transport and link channel.
//
// It holds to three rules. A failed send is a lost packet, and never an error
// or a wait. A reply comes from the address that was called, by whatever route
// the kernel picks. Injected faults act on all datagrams alike, and change
// nothing else.
package socket

import (
	"errors"
	"net"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/internal/transport/faultnet"
)

const (
	// MaxDatagram is the largest UDP payload sent or taken. It fills a jumbo frame of 9,216 bytes over IPv4.
	MaxDatagram = 9216 - 28
	// bufferBytes is what the kernel is asked to queue in each direction.
	bufferBytes = 8 << 20
)

// backend moves datagrams: Linux's system calls, or the methods of any net.PacketConn.
type backend interface {
	// read waits for at least one arrival. They are valid until the next call.
	read() ([]arrival, error)
	// write sends one datagram, and writeBatch returns how many of its datagrams were not sent. Neither waits.
	write(datagram []byte, to *Path) error
	writeBatch(b *Batch, to *Path) (lost int, err error)
	// hasRoom reports whether the kernel's send queue is within the share that a class may fill.
	hasRoom(c class) bool
	// expectTraffic trades memory for speed in read.
	expectTraffic()
	// overflows returns how many packets the kernel has dropped for want of a reader.
	overflows() uint64
	setMark(mark uint32) error
}

// class is a kind of datagram that could fill the send queue, and so must leave room for hellos.
type class uint8

const (
	// Handshakes with a dead host on a LAN wait for ARP, and are charged to the socket meanwhile.
	handshakes class = iota
	traffic
)

// Conn is a socket. As a net.PacketConn it carries QUIC, and its ReadFrom hands
// the link channels their datagrams on the way. So they get those only while a
// quic.Transport reads, and only one goroutine may read.
type Conn struct {
	inner   net.PacketConn
	backend backend
	faults  *faultnet.Conn // or nil
	unread  []arrival
	drops   drops

	mu        sync.RWMutex
	receivers map[ChannelID]Receiver
}

// Listen opens a socket on a host:port.
func Listen(address string) (*Conn, error) {
	conn, err := net.ListenPacket("udp", address)
	if err != nil {
		return nil, err
	}
	return New(conn), nil
}

// New makes a Conn of any socket. If that is a *faultnet.Conn, its faults apply.
func New(conn net.PacketConn) *Conn {
	c := &Conn{inner: conn, receivers: map[ChannelID]Receiver{}}
	if faults, ok := conn.(*faultnet.Conn); ok {
		c.inner, c.faults = faults.PacketConn, faults
	}
	c.backend = newBackend(c.inner)
	return c
}

// SetMark sets the firewall mark of all that the socket sends. It needs Linux and CAP_NET_ADMIN.
func (c *Conn) SetMark(mark uint32) error { return c.backend.setMark(mark) }

// ErrNoMark is what SetMark returns where the socket is not one of Linux's.
var ErrNoMark = errors.New("only a UDP socket on Linux can have a firewall mark")

// LocalAddr returns the address that the socket is bound to.
func (c *Conn) LocalAddr() net.Addr { return c.inner.LocalAddr() }

// Close closes the socket that New was given.
func (c *Conn) Close() error { return c.inner.Close() }

// SetDeadline is SetReadDeadline.
func (c *Conn) SetDeadline(t time.Time) error { return c.SetReadDeadline(t) }

// SetReadDeadline bounds ReadFrom.
func (c *Conn) SetReadDeadline(t time.Time) error { return c.inner.SetReadDeadline(t) }

// SetWriteDeadline does nothing, since writes do not wait.
func (c *Conn) SetWriteDeadline(time.Time) error { return nil }

// SetReadBuffer does nothing: New has sized the buffers. Without it quic-go prints a warning.
func (c *Conn) SetReadBuffer(int) error { return nil }

// SetWriteBuffer does nothing, as SetReadBuffer.
func (c *Conn) SetWriteBuffer(int) error { return nil }
