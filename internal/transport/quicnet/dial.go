package quicnet

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/internal/transport/socket"
)

// stagger is the head start that each address of a name has over the next.
const stagger = 150 * time.Millisecond

// Dialer makes connections.
type Dialer struct {
	Transport *quic.Transport
	TLS       *tls.Config
	QUIC      *quic.Config
	// Patience is how long each address has to finish a handshake.
	Patience time.Duration
}

// Dial connects to a host:port. The time of the look-up is not taken from Patience.
func (d Dialer) Dial(ctx context.Context, endpoint string) (*quic.Conn, error) {
	addresses, err := Resolve(ctx, endpoint)
	if err != nil {
		return nil, err
	}
	return d.DialAny(ctx, addresses)
}

type attempt struct {
	conn *quic.Conn
	err  error
}

// DialAny tries addresses in turn, without waiting for the earlier to fail, and keeps the first
// connection. If all fail, it returns the error of one that answered, or else ErrNoAnswer for all.
func (d Dialer) DialAny(ctx context.Context, addresses []netip.AddrPort) (*quic.Conn, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	ended := make(chan attempt)
	var won *quic.Conn
	err := ErrNoAnswer
	for running := 0; running > 0 || len(addresses) > 0; {
		var next <-chan time.Time
		if len(addresses) > 0 {
			go func(to netip.AddrPort) { ended <- d.try(ctx, to) }(addresses[0])
			running, addresses = running+1, addresses[1:]
		}
		if len(addresses) > 0 {
			next = time.After(stagger)
		}
		select {
		case <-next:
		case a := <-ended:
			running--
			switch {
			case a.err == nil && won == nil:
				won, addresses = a.conn, nil
				cancel()
			case a.err == nil:
				// This fails only if the connection is closed already.
				_ = a.conn.CloseWithError(0, "another address answered first")
			case rank(a.err) > rank(err):
				err = a.err
			}
		}
	}
	if won == nil {
		return nil, err
	}
	return won, nil
}

// rank orders errors by how much they tell.
func rank(err error) int {
	switch {
	case errors.As(err, new(*SendError)):
		return 1
	case errors.Is(err, ErrNoAnswer):
		return 0
	}
	return 2
}

func (d Dialer) try(ctx context.Context, to netip.AddrPort) attempt {
	limited, cancel := context.WithTimeout(ctx, d.Patience)
	defer cancel()
	var addr net.Addr = net.UDPAddrFromAddrPort(to)
	path := socket.PathTo(addr)
	if _, ours := d.Transport.Conn.(*socket.Conn); ours {
		addr = path
	}
	conn, err := d.Transport.Dial(limited, addr, d.TLS, d.QUIC)
	if ctx.Err() == nil && Unanswered(err) {
		err = ErrNoAnswer
		if refusal := path.Failure(time.Time{}); refusal != nil {
			err = &SendError{to, refusal}
		}
	}
	return attempt{conn, err}
}

// SendError is a dial that got no answer, while this host refused to send some or all of it.
type SendError struct {
	To  netip.AddrPort
	Err error
}

func (e *SendError) Error() string {
	return fmt.Sprintf("%v, and this host cannot send to %v: %v", ErrNoAnswer, e.To, e.Err)
}

// Unwrap makes a SendError a kind of ErrNoAnswer.
func (e *SendError) Unwrap() error { return ErrNoAnswer }
