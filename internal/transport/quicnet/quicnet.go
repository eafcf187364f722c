// Package quicnet holds what all of DTIA's QUIC connections have in common.
package quicnet

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/quic-go/quic-go"
	"golang.org/x/time/rate"

	"github.com/dtia-routing/dtia/internal/text/textfmt"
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
		// Hellos judge a session. They go by the link channel, so its connection may be idle for good.
		MaxIdleTimeout:                 20 * 365 * 24 * time.Hour,
		InitialStreamReceiveWindow:     64 << 10,
		InitialConnectionReceiveWindow: 96 << 10,
		MaxStreamReceiveWindow:         4 << 20,
		MaxConnectionReceiveWindow:     6 << 20,
	}
}

// ErrNoAnswer is a dial that nothing answered in time.
var ErrNoAnswer = errors.New("no answer")

// Unanswered reports whether a dial or a connection failed because the other end was silent.
func Unanswered(err error) bool { return errors.Is(err, ErrNoAnswer) || timedOut(err) }

func timedOut(err error) bool {
	timeout, ok := errors.AsType[net.Error](err)
	return ok && timeout.Timeout()
}

// Explained returns an error that wraps err, and has the words of Explain.
func Explained(err error) error { return explained{err} }

type explained struct{ cause error }

func (e explained) Error() string { return Explain(e.cause) }

func (e explained) Unwrap() error { return e.cause }

// Explain puts the error of a dial or a connection in words that are safe to print.
func Explain(err error) string {
	if transport, ok := errors.AsType[*quic.TransportError](err); ok && transport.ErrorCode.IsCryptoError() {
		if transport.Remote {
			return "the other end refused this host's certificate or protocol; its log says why, " +
				"and most often one of the two needs the current ca.crt or a renewed certificate"
		}
		for _, cause := range transport.Unwrap()[1:] {
			if cause != nil {
				return textfmt.FromPeer(cause.Error())
			}
		}
	}
	if closed, ok := errors.AsType[*quic.ApplicationError](err); ok && closed.Remote && closed.ErrorMessage == "" {
		return "the other end closed the connection"
	}
	if timedOut(err) {
		return ErrNoAnswer.Error()
	}
	return textfmt.FromPeer(fmt.Sprint(err))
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
	limit := rate.NewLimiter(1, 1)
	return func(err error) {
		if limit.Allow() {
			report(err)
		}
	}
}
