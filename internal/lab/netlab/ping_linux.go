package netlab

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

// Pinger exchanges ICMP echoes between a host and one address. Send and Receive may overlap.
type Pinger struct {
	net.PacketConn
	to             netip.Addr
	id             int
	request, reply icmp.Type
}

// Pinger returns a Pinger whose packets leave from the host's own prefix.
func (h *Host) Pinger(to netip.Addr) (*Pinger, error) {
	p := &Pinger{to: to, id: rand.N(1 << 16), request: ipv4.ICMPTypeEcho, reply: ipv4.ICMPTypeEchoReply}
	network, from := "ip4:1", h.IPv4()
	if to.Is6() {
		network, from, p.request, p.reply = "ip6:58", h.IPv6(), ipv6.ICMPTypeEchoRequest, ipv6.ICMPTypeEchoReply
	}
	return p, h.Do(func() (err error) {
		p.PacketConn, err = net.ListenPacket(network, from.String())
		return err
	})
}

// Send sends one request. It fails if the host has no route.
func (p *Pinger) Send(sequence int) error {
	packet, err := (&icmp.Message{Type: p.request, Body: &icmp.Echo{ID: p.id, Seq: sequence}}).Marshal(nil)
	if err == nil {
		_, err = p.WriteTo(packet, &net.IPAddr{IP: p.to.AsSlice()})
	}
	return err
}

// Receive returns the sequence of the next reply.
func (p *Pinger) Receive() (int, error) {
	for packet := make([]byte, 256); ; {
		n, _, err := p.ReadFrom(packet)
		if err != nil {
			return 0, err
		}
		if m, err := icmp.ParseMessage(p.reply.Protocol(), packet[:n]); err == nil && m.Type == p.reply {
			if echo, ok := m.Body.(*icmp.Echo); ok && echo.ID == p.id {
				return echo.Seq, nil
			}
		}
	}
}

// A ping is tried several times, since a link may be lossy, and the kernel gets its routes a moment after the node.
const pingTries, pingWait = 20, 100 * time.Millisecond

// ProbeIP pings one AS from another, over IPv4 and IPv6.
func (n *Network) ProbeIP(ctx context.Context, from, to region.ASN) (scenario.Delivery, error) {
	for _, a := range []region.ASN{from, to} {
		if n.hosts[a] == nil {
			return scenario.Delivery{Detail: fmt.Sprintf("%v is passive, and has no namespace", a)}, nil
		}
	}
	for _, address := range []netip.Addr{n.hosts[to].IPv4(), n.hosts[to].IPv6()} {
		if trouble, err := n.hosts[from].ping(ctx, address); trouble != "" || err != nil {
			return scenario.Delivery{Detail: fmt.Sprintf("%s %v", trouble, address)}, err
		}
	}
	return scenario.Delivery{Delivered: true, Detail: "replies over IPv4 and IPv6"}, nil
}

// ping returns "" if there is a reply.
func (h *Host) ping(ctx context.Context, to netip.Addr) (trouble string, err error) {
	p, err := h.Pinger(to)
	if err != nil {
		return "", err
	}
	defer p.Close()
	for try := 0; try < pingTries && ctx.Err() == nil; try++ {
		trouble = "no reply from"
		if p.Send(try) != nil {
			trouble = "the kernel has no route to"
		}
		if err := p.SetReadDeadline(time.Now().Add(pingWait)); err != nil {
			return "", err
		}
		if _, err := p.Receive(); !errors.Is(err, os.ErrDeadlineExceeded) {
			return "", err
		}
	}
	return trouble, ctx.Err()
}
