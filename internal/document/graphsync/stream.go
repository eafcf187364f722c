package graphsync

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/quic-go/quic-go"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// ALPN names the protocol in the TLS handshake.
const ALPN = "dtia-graph/1"

const (
	maxRequestBytes  = 16 << 10
	maxResponseBytes = 8 << 20
	maxDocumentBytes = region.MaxSignedSize

	// QUIC starts idleTimeout again with the first keep-alive that it sends, so a dead peer is noticed within
	// the sum of the two.
	keepAlive   = 2 * time.Second
	idleTimeout = 5 * time.Second
	dialTimeout = 3 * time.Second
	// requestTimeout bounds the wait for a request.
	requestTimeout = 10 * time.Second
	// TransferTimeout bounds all of one exchange.
	TransferTimeout = 5 * time.Minute
)

// QUICConfig returns the settings of a connection that carries documents.
func QUICConfig() *quic.Config {
	config := quicnet.Config()
	config.MaxIdleTimeout, config.KeepAlivePeriod = idleTimeout, keepAlive
	return config
}

// Stream is the one exchange that a connection carries.
type Stream struct {
	conn   *quic.Conn
	stream *quic.Stream
	reader *bufio.Reader
	detach func() bool
}

func newStream(
	ctx context.Context, conn *quic.Conn, open func(context.Context) (*quic.Stream, error),
) (*Stream, error) {
	s := &Stream{conn: conn}
	s.detach = context.AfterFunc(ctx, s.hangUp)
	opening, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var err error
	if s.stream, err = open(opening); err != nil {
		s.Close()
		return nil, err
	}
	s.reader = bufio.NewReaderSize(s.stream, 512)
	return s, nil
}

func (s *Stream) hangUp() {
	// This fails only if the connection is closed already.
	_ = s.conn.CloseWithError(0, "")
}

// Close ends the connection.
func (s *Stream) Close() {
	s.detach()
	s.hangUp()
}

// Send writes a message, and then a document's bytes unless they are nil.
func (s *Stream) Send(m proto.Message, body []byte) error {
	data, err := proto.Marshal(m)
	if err != nil {
		return err
	}
	head := protowire.AppendBytes(nil, data)
	if body != nil {
		head = protowire.AppendVarint(head, uint64(len(body)))
	}
	if err = s.stream.SetWriteDeadline(time.Now().Add(TransferTimeout)); err == nil {
		_, err = s.stream.Write(head)
	}
	if err == nil && len(body) > 0 {
		_, err = s.stream.Write(body)
	}
	return err
}

func receive(r *bufio.Reader, m proto.Message, limit uint64) error {
	data, err := quicnet.ReadFrame(r, limit)
	if err != nil {
		return err
	}
	return proto.Unmarshal(data, m)
}

// Request reads the client's next message.
func (s *Stream) Request() (*distpb.Request, error) {
	req := new(distpb.Request)
	return req, receive(s.reader, req, maxRequestBytes)
}

// Body reads a document's bytes.
func (s *Stream) Body() ([]byte, error) { return quicnet.ReadFrame(s.reader, maxDocumentBytes) }

// Discard throws away whatever more the client sends, so that it gets to read a refusal.
func (s *Stream) Discard() {
	go func() { _, _ = io.CopyN(io.Discard, s.reader, maxDocumentBytes) }()
}

// Response reads the server's next message with its bytes, if any. A refusal is a *Refusal.
func (s *Stream) Response() (*distpb.Response, []byte, error) {
	res := new(distpb.Response)
	switch err := receive(s.reader, res, maxResponseBytes); {
	case err != nil:
		return nil, nil, err
	case res.GetRefusal() != distpb.Refusal_REFUSAL_UNSPECIFIED:
		return nil, nil, &Refusal{res.GetRefusal(), textfmt.FromPeer(res.GetReason())}
	case res.GetBody() == distpb.Body_BODY_NONE:
		return res, nil, nil
	}
	body, err := s.Body()
	return res, body, err
}

// Refusal is a server's no.
type Refusal struct {
	Code   distpb.Refusal
	Reason string
}

func (r *Refusal) Error() string { return r.Reason }

// Refuse returns a Refusal.
func Refuse(code distpb.Refusal, format string, args ...any) error {
	return &Refusal{code, fmt.Sprintf(format, args...)}
}

// Serve answers the one request of an accepted connection, and closes it. An
// error from handle is sent as a refusal.
func Serve(ctx context.Context, conn *quic.Conn, handle func(*Stream, *distpb.Request) error) {
	s, err := newStream(ctx, conn, conn.AcceptStream)
	if err != nil {
		return
	}
	defer s.Close()
	slow := time.AfterFunc(requestTimeout, s.hangUp)
	req, err := s.Request()
	slow.Stop()
	if err != nil {
		return
	}
	if req.GetSubscribe() == nil {
		defer time.AfterFunc(TransferTimeout, s.hangUp).Stop()
	}
	if err = handle(s, req); err != nil {
		refusal, ok := errors.AsType[*Refusal](err)
		if !ok {
			refusal = &Refusal{distpb.Refusal_REFUSAL_FAILED, err.Error()}
		}
		err = s.Send(&distpb.Response{Refusal: refusal.Code, Reason: strings.ToValidUTF8(refusal.Reason, "?")}, nil)
	}
	if err == nil {
		// Closing first would lose what is still in flight, so the client closes.
		select {
		case <-conn.Context().Done():
		case <-time.After(TransferTimeout):
		}
	}
}

// Offer sends a document to a client that holds a version, as a delta if it can.
func (s *Stream) Offer(store *Store, d *Document, held region.Version, noDelta bool) error {
	res, body := &distpb.Response{Version: ToProto(d.Kind, d.Version), Body: distpb.Body_BODY_WHOLE}, d.Bytes
	if delta := store.deltaTo(d, held); delta != nil && !noDelta {
		res.Body, body = distpb.Body_BODY_DELTA, delta
	}
	return s.Send(res, body)
}

// AnswerFetch serves a fetch from a store.
func (s *Stream) AnswerFetch(store *Store, fetch *distpb.Fetch) error {
	kind, held := FromProto(fetch.GetHeld())
	d := store.Latest(kind)
	if sequence := fetch.GetSequence(); sequence != 0 {
		var err error
		if d, err = store.Past(kind, sequence, fetch.GetHash()); err != nil {
			return err
		}
		if d == nil {
			return Refuse(distpb.Refusal_REFUSAL_NOT_FOUND, "version %d of the %s is not stored there", sequence, kind)
		}
	} else if VersionOf(d).Compare(held) <= 0 {
		return s.Send(&distpb.Response{Version: ToProto(kind, VersionOf(d))}, nil)
	}
	return s.Offer(store, d, held, fetch.GetNoDelta())
}
