// Package flow measures what a network does to steady traffic. A sender numbers UDP datagrams, and a Tally
// finds those that were lost or duplicated, and the longest time in which none came. Send, Receive and Tally may
// run in different processes; a Flow joins them in one.
package flow

import (
	"bytes"
	"context"
	"math"
	"net"
	"net/netip"
	"time"
)

// Conn is the part of a *net.UDPConn that a flow needs.
type Conn interface {
	ReadFromUDPAddrPort([]byte) (int, netip.AddrPort, error)
	WriteToUDPAddrPort([]byte, netip.AddrPort) (int, error)
	LocalAddr() net.Addr
	Close() error
}

// Address returns where a Conn listens.
func Address(c Conn) netip.AddrPort { return c.LocalAddr().(*net.UDPAddr).AddrPort() }

// Datagram is the content of a flow's UDP payload, which zeros pad to the flow's size.
type Datagram struct {
	// Number counts from 0.
	Number int
	// Sent is the time since the sender began.
	Sent time.Duration
}

const magic = "DTIAflow"

// Limits on a flow's UDP payload, in bytes, and on its datagrams a second.
const (
	MinSize = len(magic) + 16
	MaxSize = 65000
	MaxRate = 20_000
)

func (d Datagram) put(payload []byte) {
	n := copy(payload, magic)
	be.PutUint64(payload[n:], uint64(d.Number))
	be.PutUint64(payload[n+8:], uint64(d.Sent))
}

// Parse reads a UDP payload, and reports whether it is a flow's.
func Parse(payload []byte) (Datagram, bool) {
	rest, ok := bytes.CutPrefix(payload, []byte(magic))
	if !ok || len(payload) < MinSize {
		return Datagram{}, false
	}
	number, sent := be.Uint64(rest), be.Uint64(rest[8:])
	return Datagram{int(number), time.Duration(sent)}, number < math.MaxInt && sent < math.MaxInt64
}

// Options shape a flow.
type Options struct {
	// Rate is the datagrams a second, from 1 to MaxRate.
	Rate int
	// Size is that of the UDP payload. It is raised to MinSize.
	Size int
}

// Interval returns the time between datagrams.
func (o Options) Interval() time.Duration { return time.Second / time.Duration(o.Rate) }

// maxBacklog bounds what a sender that was held up makes up for, since a burst could overflow a queue.
const maxBacklog = 10 * time.Millisecond

// Send sends datagrams until ctx ends, and calls sending before each. One that the host refuses, as when it has
// no route, counts as sent.
func Send(ctx context.Context, c Conn, to netip.AddrPort, options Options, sending func(Datagram)) {
	payload := make([]byte, max(options.Size, MinSize))
	began, due := time.Now(), time.Duration(0)
	timer := time.NewTimer(0)
	defer timer.Stop()
	for number := 0; ; number++ {
		select {
		case <-timer.C:
		case <-ctx.Done():
			return
		}
		d := Datagram{number, time.Since(began)}
		d.put(payload)
		sending(d)
		_, _ = c.WriteToUDPAddrPort(payload, to)
		due = max(due, d.Sent-maxBacklog) + options.Interval()
		timer.Reset(due - time.Since(began))
	}
}

// Receive calls arrived for each datagram, until c is closed.
func Receive(c Conn, arrived func(Datagram)) {
	read(c, func(d Datagram, _ []byte, _ netip.AddrPort) { arrived(d) })
}

// Echo sends each datagram back, until c is closed. A flow from a Conn to itself by way of an echo measures
// both directions.
func Echo(c Conn) {
	read(c, func(_ Datagram, payload []byte, from netip.AddrPort) {
		// The flow sees a refusal as loss.
		_, _ = c.WriteToUDPAddrPort(payload, from)
	})
}

func read(c Conn, handle func(Datagram, []byte, netip.AddrPort)) {
	for payload := make([]byte, MaxSize); ; {
		n, from, err := c.ReadFromUDPAddrPort(payload)
		if err != nil {
			return
		}
		if d, ok := Parse(payload[:n]); ok {
			handle(d, payload[:n], from)
		}
	}
}
