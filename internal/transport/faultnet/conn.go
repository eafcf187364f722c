// Package faultnet injects faults below QUIC and the link channel, so that a node must notice them
// as it would real ones.
package faultnet

import (
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"time"
)

// Conditions say what happens to the packets in one direction. The zero value passes them all.
type Conditions struct {
	Cut  bool
	Loss float64 // the share dropped, from 0 to 1
	// Delay and Jitter apply to outbound packets. Each waits Delay plus a random part of Jitter.
	Delay, Jitter time.Duration
	MTU           int // of IP packets; 0 for no limit
}

func (c Conditions) drops(payload int, peer netip.AddrPort) bool {
	headers := 48
	if peer.Addr().Is4() {
		headers = 28
	}
	return c.Cut || c.MTU > 0 && payload+headers > c.MTU || c.Loss > 0 && rand.Float64() < c.Loss
}

// Conn is a packet socket with faults for each peer address. Package socket uses the
// inner socket itself, and applies the faults through Admits, Affects and Send.
type Conn struct {
	net.PacketConn

	mu       sync.Mutex
	outbound map[netip.AddrPort]Conditions
	inbound  map[netip.AddrPort]Conditions
	silent   bool
	resume   time.Time
	wake     chan struct{} // closed to end a pause early

	peers   peers
	lease   lease
	delayed delayed
}

// Wrap returns conn with no faults yet.
func Wrap(conn net.PacketConn) *Conn {
	return &Conn{
		PacketConn: conn,
		outbound:   map[netip.AddrPort]Conditions{},
		inbound:    map[netip.AddrPort]Conditions{},
		wake:       make(chan struct{}),
		peers:      peers{links: map[Peer]Link{}, addresses: map[Peer][]netip.AddrPort{}},
	}
}

// SetOutbound sets the conditions of the packets sent to a peer.
func (c *Conn) SetOutbound(peer netip.AddrPort, conditions Conditions) {
	c.set(c.outbound, peer, conditions)
}

// SetInbound sets the conditions of the packets from a peer.
func (c *Conn) SetInbound(peer netip.AddrPort, conditions Conditions) {
	c.set(c.inbound, peer, conditions)
}

func (c *Conn) set(rules map[netip.AddrPort]Conditions, peer netip.AddrPort, conditions Conditions) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if conditions == (Conditions{}) {
		delete(rules, unmap(peer))
	} else {
		rules[unmap(peer)] = conditions
	}
}

// Faulty reports whether any conditions are set for a peer.
func (c *Conn) Faulty(peer netip.AddrPort) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.faulty(peer)
}

func (c *Conn) faulty(peer netip.AddrPort) bool {
	return c.outbound[unmap(peer)] != Conditions{} || c.inbound[unmap(peer)] != Conditions{}
}

// Silence drops everything both ways, as if the host had died, or stops doing
// so. Either ends a pause.
func (c *Conn) Silence(silent bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	close(c.wake)
	c.silent, c.resume, c.wake = silent, time.Time{}, make(chan struct{})
}

// Pause blocks reads, writes and Wait for a while, as if the process were stopped.
func (c *Conn) Pause(d time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if until := time.Now().Add(d); until.After(c.resume) {
		c.resume = until
	}
}

// Wait returns when no pause is on, and reports whether it had to wait. A node
// calls it before it acts, so that a pause stops its timers too.
func (c *Conn) Wait() bool {
	for waited := false; ; waited = true {
		c.mu.Lock()
		resume, wake := c.resume, c.wake
		c.mu.Unlock()
		if resume.IsZero() || !time.Now().Before(resume) {
			return waited
		}
		select {
		case <-time.After(time.Until(resume)):
		case <-wake:
		}
	}
}

// ReadFrom returns the next packet that the inbound conditions let through.
func (c *Conn) ReadFrom(p []byte) (int, net.Addr, error) {
	for {
		n, from, err := c.PacketConn.ReadFrom(p)
		if err != nil || c.Admits(addrPort(from), n) {
			return n, from, err
		}
	}
}

// WriteTo sends, delays or drops a packet. A drop looks like success.
func (c *Conn) WriteTo(p []byte, to net.Addr) (int, error) {
	// An error here is one more lost packet.
	c.Send(p, addrPort(to), func(p []byte) { _, _ = c.PacketConn.WriteTo(p, to) })
	return len(p), nil
}

// Affects waits out a pause, and reports whether the packets to and from a peer must be judged one by one.
func (c *Conn) Affects(peer netip.AddrPort) bool {
	c.Wait()
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.silent || c.faulty(peer)
}

// Admits waits out a pause, and reports whether a packet that has come is let through.
func (c *Conn) Admits(from netip.AddrPort, size int) bool {
	_, pass := c.judge(c.inbound, size, from)
	return pass
}

// Send waits out a pause, and then passes a packet to write now, a copy of it later, or not at all.
func (c *Conn) Send(p []byte, to netip.AddrPort, write func([]byte)) {
	conditions, pass := c.judge(c.outbound, len(p), to)
	switch {
	case !pass:
	case conditions.Delay+conditions.Jitter > 0:
		c.delayed.add(p, conditions.Delay+rand.N(conditions.Jitter+1), write)
	default:
		write(p)
	}
}

func (c *Conn) judge(rules map[netip.AddrPort]Conditions, size int, peer netip.AddrPort) (Conditions, bool) {
	c.Wait()
	peer = unmap(peer)
	c.mu.Lock()
	defer c.mu.Unlock()
	return rules[peer], !c.silent && !rules[peer].drops(size, peer)
}

func addrPort(addr net.Addr) netip.AddrPort {
	udp, _ := addr.(*net.UDPAddr)
	return udp.AddrPort()
}

func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }
