package overlay

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
)

// The kernel gets its routes a moment after the node, so a ping is tried several times.
const pingTries, pingWait = 20, 100 * time.Millisecond

// Ping exchanges ICMP echoes over IPv4 and IPv6. It runs in the container of from.
func Ping(ctx context.Context, from, to End) (scenario.Delivery, error) {
	for family, address := range to.Hosts() {
		if trouble, err := echo(ctx, from.Hosts()[family], address); trouble != "" || err != nil {
			return scenario.Delivery{Detail: fmt.Sprintf("%s %v", trouble, address)}, err
		}
	}
	return scenario.Delivery{Delivered: true, Detail: "replies over IPv4 and IPv6"}, nil
}

// echo returns "" if there is a reply. Its socket needs no capability, and gets no other packets.
func echo(ctx context.Context, from, to netip.Addr) (trouble string, err error) {
	network, request := "udp4", icmp.Message{Type: ipv4.ICMPTypeEcho, Body: &icmp.Echo{}}
	if to.Is6() {
		network, request.Type = "udp6", ipv6.ICMPTypeEchoRequest
	}
	packet, err := request.Marshal(nil)
	if err != nil {
		return "", err
	}
	conn, err := icmp.ListenPacket(network, from.String())
	if err != nil {
		return "", err
	}
	defer conn.Close()
	for try := 0; try < pingTries && err == nil; try++ {
		if _, errSend := conn.WriteTo(packet, &net.UDPAddr{IP: to.AsSlice()}); errSend != nil {
			trouble, err = "the kernel has no route to", quicnet.Sleep(ctx, pingWait)
			continue
		}
		if err := conn.SetReadDeadline(time.Now().Add(pingWait)); err != nil {
			return "", err
		}
		if _, _, err := conn.ReadFrom(make([]byte, len(packet))); !errors.Is(err, os.ErrDeadlineExceeded) {
			return "", err
		}
		trouble, err = "no reply from", ctx.Err()
	}
	return trouble, err
}
