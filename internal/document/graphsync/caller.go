package graphsync

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// Caller makes requests, each on a connection of its own.
type Caller struct {
	Transport *quic.Transport
	Identity  *pki.Identity
	// Patience bounds a handshake. Zero gives the default.
	Patience time.Duration
}

// Server is a distributor or, if AS is set, a node of the caller's region.
type Server struct {
	Address string
	AS      region.ASN
}

// String names the server.
func (s Server) String() string {
	if s.AS != 0 {
		return s.AS.String()
	}
	return "distributor " + s.Address
}

// Open connects and sends a request. The connection ends with the context.
func (c Caller) Open(ctx context.Context, server Server, req *distpb.Request, body []byte) (*Stream, error) {
	want := pki.Peer{Region: c.Identity.Region, Role: pki.Distributor}
	if server.AS != 0 {
		want.Role, want.AS = pki.Node, server.AS
	}
	conn, err := quicnet.Dialer{
		Transport: c.Transport, TLS: c.Identity.TLS(pki.Policy{ALPN: ALPN, Accept: pki.Only(want)}),
		QUIC: QUICConfig(), Patience: cmp.Or(c.Patience, dialTimeout),
	}.Dial(ctx, server.Address)
	if err != nil {
		return nil, err
	}
	Guard(c.Identity, conn)
	s, err := newStream(ctx, conn, conn.OpenStreamSync)
	if err != nil {
		return nil, err
	}
	if err := s.Send(req, body); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Call makes a request with one response. Its error names the server, and wraps any *Refusal.
func (c Caller) Call(
	ctx context.Context, server Server, req *distpb.Request, body []byte,
) (res *distpb.Response, data []byte, err error) {
	ctx, cancel := context.WithTimeout(ctx, TransferTimeout)
	defer cancel()
	s, err := c.Open(ctx, server, req, body)
	if err == nil {
		defer s.Close()
		res, data, err = s.Response()
	}
	return res, data, describe(server, err)
}

func describe(server Server, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.As(err, new(*Refusal)):
		return fmt.Errorf("%v: %w", server, err)
	}
	return fmt.Errorf("%v: %s", server, quicnet.Explain(err))
}

// Guard ends a connection, with the reason, when the peer's certificate expires or is revoked.
func Guard(id *pki.Identity, conn *quic.Conn) {
	id.Guard(conn.Context(), conn.ConnectionState().TLS, func(reason error) {
		_ = conn.CloseWithError(0, reason.Error()) // This fails only if the connection is closed already.
	})
}
