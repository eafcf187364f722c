// Package quicnet holds what all of DTIA's QUIC connections have in common.
package quicnet

import (
	"bufio"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
	"unicode"

	"github.com/quic-go/quic-go"
)

// Config returns the settings of every connection. One listener serves all protocols, so they share them.
func Config() *quic.Config {
	return &quic.Config{
		// Packets never grow, so a path that silently drops large ones does no harm.
		InitialPacketSize:       1200,
		DisablePathMTUDiscovery: true,
		EnableDatagrams:         true,
		MaxIncomingStreams:      4,
		MaxIncomingUniStreams:   1,
		// Hellos judge a session. This only has to outlast the slowest of them.
		MaxIdleTimeout:                 time.Hour,
		InitialStreamReceiveWindow:     64 << 10,
		InitialConnectionReceiveWindow: 96 << 10,
		MaxStreamReceiveWindow:         4 << 20,
		MaxConnectionReceiveWindow:     6 << 20,
	}
}

// Resolve looks up a host:port, preferring IPv4.
func Resolve(ctx context.Context, endpoint string) (*net.UDPAddr, error) {
	if addr, err := netip.ParseAddrPort(endpoint); err == nil {
		return net.UDPAddrFromAddrPort(addr), nil
	}
	if err := CheckEndpoint(endpoint); err != nil {
		return nil, err
	}
	host, portText, _ := net.SplitHostPort(endpoint)
	port, _ := strconv.Atoi(portText)
	addrs, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if err != nil {
		return nil, err
	}
	best := addrs[0]
	for _, a := range addrs {
		if a.Unmap().Is4() {
			best = a.Unmap()
			break
		}
	}
	return net.UDPAddrFromAddrPort(netip.AddrPortFrom(best, uint16(port))), nil
}

// CheckEndpoint returns an error unless the text has the form host:port.
func CheckEndpoint(endpoint string) error {
	_, port, err := net.SplitHostPort(endpoint)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return fmt.Errorf("%.80q is not an address; write host:port, such as 192.0.2.1:4179 or [2001:db8::1]:4179",
			endpoint)
	}
	return nil
}

// Dial connects to a host:port.
func Dial(
	ctx context.Context, t *quic.Transport, endpoint string, tlsConfig *tls.Config, config *quic.Config,
) (*quic.Conn, error) {
	addr, err := Resolve(ctx, endpoint)
	if err != nil {
		return nil, err
	}
	return t.Dial(ctx, addr, tlsConfig, config)
}

// NoAnswer is what Explain says of a timeout.
const NoAnswer = "no answer"

// Explain puts the error of a dial or a connection in words that are safe to print.
func Explain(err error) string {
	if transport, ok := errors.AsType[*quic.TransportError](err); ok && transport.ErrorCode.IsCryptoError() {
		if transport.Remote {
			return "the other end refused this host's certificate or protocol; its log says why, " +
				"and most often one of the two needs the current ca.crt or a renewed certificate"
		}
		for _, cause := range transport.Unwrap()[1:] {
			if cause != nil {
				return Printable(cause.Error())
			}
		}
	}
	if closed, ok := errors.AsType[*quic.ApplicationError](err); ok && closed.Remote && closed.ErrorMessage == "" {
		return "the other end closed the connection"
	}
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		return NoAnswer
	}
	return Printable(fmt.Sprint(err))
}

// Printable keeps a peer's words from steering a terminal or filling a log.
func Printable(s string) string {
	return fmt.Sprintf("%.600s", strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, s))
}

// ReadFrame reads bytes that stand behind their length, as a varint. It spends
// memory only as they come.
func ReadFrame(r *bufio.Reader, limit uint64) ([]byte, error) {
	size, err := binary.ReadUvarint(r)
	if err != nil {
		return nil, err
	}
	if size > limit {
		return nil, fmt.Errorf("a frame of %d bytes, where the limit is %d", size, limit)
	}
	data, err := io.ReadAll(io.LimitReader(r, int64(size)))
	if err == nil && uint64(len(data)) < size {
		err = io.ErrUnexpectedEOF
	}
	return data, err
}

// Sleep waits for a time, or until the context ends.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err()
}

// Throttle returns report, held to one call a second, for errors that strangers can cause.
func Throttle(report func(error)) func(error) {
	var last atomic.Pointer[time.Time]
	return func(err error) {
		now, before := time.Now(), last.Load()
		if (before == nil || now.Sub(*before) >= time.Second) && last.CompareAndSwap(before, &now) {
			report(err)
		}
	}
}
