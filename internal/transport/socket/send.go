package socket

import (
	"errors"
	"net"
	"syscall"
	"time"
)

// longHeader is set in the first byte of the packets of QUIC's handshake.
const longHeader = 0x80

// WriteTo sends a QUIC packet. It reports no failure, since quic-go would close the connection.
func (c *Conn) WriteTo(p []byte, addr net.Addr) (int, error) {
	if to := PathTo(addr); len(p) > 0 && p[0]&longHeader != 0 && !c.backend.hasRoom(handshakes) {
		c.lose(1, syscall.ENOBUFS, to)
	} else {
		c.Send(p, to)
	}
	return len(p), nil
}

// Send sends one datagram, which may use all of the send buffer.
func (c *Conn) Send(datagram []byte, to *Path) {
	if c.faults != nil && c.faults.Affects(to.Remote()) {
		c.faults.Send(datagram, to.Remote(), func(p []byte) { c.write(p, to) })
		return
	}
	c.write(datagram, to)
}

// SendTrial sends a datagram that is meant to find whether its size fits. The kernel's refusal is no loss.
func (c *Conn) SendTrial(datagram []byte, to *Path) {
	write := func(p []byte) { _ = c.backend.write(p, to) }
	if c.faults != nil {
		c.faults.Send(datagram, to.Remote(), write)
		return
	}
	write(datagram)
}

// SendBatch sends traffic, in order, and empties the batch.
func (c *Conn) SendBatch(b *Batch, to *Path) {
	switch {
	case len(b.runs) == 0:
	case !c.backend.hasRoom(traffic):
		c.lose(count(b.runs), syscall.ENOBUFS, to)
	case c.faults != nil && c.faults.Affects(to.Remote()):
		for _, run := range b.runs {
			for datagram := range run.All() {
				c.Send(datagram, to)
			}
		}
	default:
		if lost, err := c.backend.writeBatch(b, to); lost > 0 {
			c.lose(lost, err, to)
		}
	}
	b.reset()
}

func (c *Conn) write(datagram []byte, to *Path) {
	if err := c.backend.write(datagram, to); err != nil {
		c.lose(1, err, to)
	}
}

func (c *Conn) lose(count int, err error, to *Path) {
	reason := SendFailed
	if errors.Is(err, syscall.ENOBUFS) || errors.Is(err, syscall.EAGAIN) {
		reason, err = SendBuffer, errSendBuffer
	}
	c.Drop(reason, count)
	to.failure.Store(&failure{err, time.Now()})
}

var errSendBuffer = errors.New("the socket's send buffer is full")
