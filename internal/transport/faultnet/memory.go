package faultnet

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"
)

// Memory is a network with no real sockets, so that testing/synctest can run
// what uses it. It stands in for quic-go's simnet, whose queues of 32 packets
// are too short for a hub. The zero value is ready.
type Memory struct {
	mu    sync.Mutex
	conns []*memoryConn // by port, from 1
}

// memoryQueue is the number of packets that a socket holds before it drops.
const memoryQueue = 2048

type packet struct {
	data []byte
	from net.Addr
}

// Listen returns a socket on a new port of 127.0.0.1.
func (m *Memory) Listen() (net.PacketConn, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	port := len(m.conns) + 1
	if port > 65535 {
		return nil, errors.New("the in-memory network has no free port")
	}
	c := &memoryConn{
		network: m,
		addr:    net.UDPAddrFromAddrPort(netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), uint16(port))),
		queue:   make(chan packet, memoryQueue),
		changed: make(chan struct{}),
	}
	m.conns = append(m.conns, c)
	return c, nil
}

func (m *Memory) find(addr net.Addr) *memoryConn {
	m.mu.Lock()
	defer m.mu.Unlock()
	if udp, ok := addr.(*net.UDPAddr); ok && udp.Port >= 1 && udp.Port <= len(m.conns) {
		return m.conns[udp.Port-1]
	}
	return nil
}

type memoryConn struct {
	network *Memory
	addr    *net.UDPAddr
	queue   chan packet

	mu       sync.Mutex
	deadline time.Time
	closed   bool
	changed  chan struct{} // closed when deadline or closed changes
}

func (c *memoryConn) ReadFrom(p []byte) (int, net.Addr, error) {
	for {
		c.mu.Lock()
		deadline, closed, changed := c.deadline, c.closed, c.changed
		c.mu.Unlock()
		var expired <-chan time.Time
		switch {
		case closed:
			return 0, nil, net.ErrClosed
		case deadline.IsZero():
		case !time.Now().Before(deadline):
			return 0, nil, os.ErrDeadlineExceeded
		default:
			expired = time.After(time.Until(deadline))
		}
		select {
		case got := <-c.queue:
			return copy(p, got.data), got.from, nil
		case <-changed:
		case <-expired:
		}
	}
}

func (c *memoryConn) WriteTo(p []byte, addr net.Addr) (int, error) {
	if to := c.network.find(addr); to != nil {
		select {
		case to.queue <- packet{slices.Clone(p), c.addr}:
		default:
		}
	}
	return len(p), nil
}

func (c *memoryConn) change(apply func()) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	apply()
	close(c.changed)
	c.changed = make(chan struct{})
	return nil
}

func (c *memoryConn) Close() error { return c.change(func() { c.closed = true }) }

func (c *memoryConn) SetReadDeadline(t time.Time) error { return c.change(func() { c.deadline = t }) }

func (c *memoryConn) SetDeadline(t time.Time) error { return c.SetReadDeadline(t) }

// SetWriteDeadline has nothing to do, since writes never block.
func (c *memoryConn) SetWriteDeadline(time.Time) error { return nil }

func (c *memoryConn) LocalAddr() net.Addr { return c.addr }
