// Package publisher is the operator's side of distribution: it signs, uploads
// and fetches documents, and judges a new graph before it goes out.
package publisher

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"net"
	"slices"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/internal/transport/socket"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// ErrNoGraph says that the distributors hold no version.
var ErrNoGraph = errors.New("no graph has been published")

// ErrStale says that another version was published after the base.
var ErrStale = errors.New("someone else has published since; look at 'dtia graph history' and publish again")

var errNoDistributor = errors.New("no distributor is named; give --distributor HOST:PORT")

// Publisher talks to one region's distributors. It is not safe for concurrent use.
type Publisher struct {
	// Majority makes a publication fail unless more than half of the distributors answer, and then store it.
	Majority bool

	keys         pki.Dir
	caller       graphsync.Caller
	distributors []string // the one that last answered is first
}

// New returns a publisher with the operator's keys folder. It takes over conn,
// or opens a socket if that is nil.
func New(keys string, distributors []string, conn net.PacketConn) (*Publisher, error) {
	for _, address := range distributors {
		if err := quicnet.CheckEndpoint(address); err != nil {
			return nil, err
		}
	}
	identity, err := pki.Dir(keys).Identity(pki.Operator, 0)
	if err == nil {
		err = applyOwnRevocations(pki.Dir(keys), identity)
	}
	if err == nil && conn == nil {
		conn, err = net.ListenPacket("udp", ":0")
	}
	if err != nil {
		return nil, err
	}
	caller := graphsync.Caller{Transport: &quic.Transport{Conn: socket.New(conn)}, Identity: identity}
	p := &Publisher{keys: pki.Dir(keys), caller: caller}
	for _, address := range slices.Backward(distributors) {
		p.prefer(address)
	}
	return p, nil
}

// Region returns the name of the region.
func (p *Publisher) Region() string { return p.caller.Identity.Region }

// Close closes the socket.
func (p *Publisher) Close() error {
	return errors.Join(p.caller.Transport.Close(), p.caller.Transport.Conn.Close())
}

// call asks each distributor until one answers, even with a no.
func (p *Publisher) call(ctx context.Context, req *distpb.Request, body []byte) (*distpb.Response, []byte, error) {
	if len(p.distributors) == 0 {
		return nil, nil, errNoDistributor
	}
	var failures error
	for _, address := range p.distributors {
		res, data, err := p.caller.Call(ctx, graphsync.Server{Address: address}, req, body)
		refusal, refused := errors.AsType[*graphsync.Refusal](err)
		if err == nil || refused && refusal.Code != distpb.Refusal_REFUSAL_FAILED &&
			refusal.Code != distpb.Refusal_REFUSAL_NOT_FOUND {
			p.prefer(address)
			return res, data, err
		}
		failures = errors.Join(failures, err)
	}
	return nil, nil, p.withCertificateWarning(failures)
}

// withCertificateWarning adds a fault in the operator's own certificate, of which a TLS alert says nothing.
func (p *Publisher) withCertificateWarning(err error) error {
	if warning := p.caller.Identity.Warning(); warning != "" {
		return errors.Join(err, errors.New(warning))
	}
	return err
}

// only returns a publisher on the same socket that asks one distributor.
func (p *Publisher) only(address string) *Publisher {
	return &Publisher{keys: p.keys, caller: p.caller, distributors: []string{address}}
}

// prefer puts a distributor first, and lists it once.
func (p *Publisher) prefer(address string) {
	p.distributors = append([]string{address},
		slices.DeleteFunc(p.distributors, func(a string) bool { return a == address })...)
}

// Fetch returns the version with a number, or with 0 the latest, which is nil if there is none.
func (p *Publisher) Fetch(ctx context.Context, kind graphsync.Kind, sequence uint64) (*graphsync.Document, error) {
	if _, err := p.survey(ctx, kind); err != nil {
		return nil, err
	}
	return p.fetch(ctx, kind, sequence, nil)
}

// fetch asks the distributors in turn. With a number, the version's hash must begin with the given bytes.
func (p *Publisher) fetch(
	ctx context.Context, kind graphsync.Kind, sequence uint64, hash []byte,
) (*graphsync.Document, error) {
	fetch := &distpb.Fetch{Held: graphsync.ToProto(kind, region.Version{}), Sequence: sequence, Hash: hash}
	res, data, err := p.call(ctx, &distpb.Request{Body: &distpb.Request_Fetch{Fetch: fetch}}, nil)
	if err != nil || res.GetBody() == distpb.Body_BODY_NONE && sequence == 0 {
		return nil, err
	}
	keys, err := p.keys.EverTrusted()
	if err != nil {
		return nil, err
	}
	doc, err := graphsync.Verify(kind, data, p.Region(), keys)
	if err == nil && sequence != 0 &&
		(doc.Version.Sequence != sequence || !bytes.HasPrefix(doc.Version.Hash[:], hash)) {
		err = fmt.Errorf("it is version %v, which was not asked for", doc.Version)
	}
	if err != nil {
		return nil, fmt.Errorf("the %s from distributor %s: %w", kind, p.distributors[0], err)
	}
	return doc, nil
}

// SignGraph signs a graph for this region under a version number.
func (p *Publisher) SignGraph(g *region.Graph, sequence uint64) (*region.Signed, error) {
	h := g.Header()
	if h.Region != "" && h.Region != p.Region() {
		return nil, fmt.Errorf("the graph is for region %s, and the keys in %s for %s", h.Region, p.keys, p.Region())
	}
	h.Region, h.Sequence = p.Region(), sequence
	g, errHeader := g.WithHeader(h)
	key, errKey := p.keys.SigningKey()
	if err := errors.Join(errHeader, errKey); err != nil {
		return nil, err
	}
	return region.Sign(g, key)
}

// Upload publishes a signed document that builds on base. The same one again is no error.
func (p *Publisher) Upload(ctx context.Context, kind graphsync.Kind, data []byte, base region.Version) error {
	_, _, err := p.call(ctx, publishRequest(kind, base), data)
	if isStale(err) {
		return fmt.Errorf("%w; %w", err, ErrStale)
	}
	return err
}

func publishRequest(kind graphsync.Kind, base region.Version) *distpb.Request {
	return &distpb.Request{Body: &distpb.Request_Publish{Publish: &distpb.Publish{Base: graphsync.ToProto(kind, base)}}}
}

func isStale(err error) bool {
	refusal, ok := errors.AsType[*graphsync.Refusal](err)
	return ok && refusal.Code == distpb.Refusal_REFUSAL_STALE
}

// Signer is a prefix map or a directory.
type Signer interface {
	Sign(regionName string, sequence uint64, key ed25519.PrivateKey) ([]byte, error)
}

// Sign signs a document for this region under a version number.
func (p *Publisher) Sign(doc Signer, sequence uint64) ([]byte, error) {
	key, err := p.keys.SigningKey()
	if err != nil {
		return nil, err
	}
	return doc.Sign(p.Region(), sequence, key)
}

// PublishNext signs a document as the next version of its kind, and uploads it.
func (p *Publisher) PublishNext(ctx context.Context, kind graphsync.Kind, doc Signer) (Issued, error) {
	s, warnings, err := p.beginPublication(ctx, kind)
	if err != nil {
		return Issued{}, err
	}
	issued := Issued{p.Region(), kind, s.base().Sequence + 1, true, warnings}
	data, err := p.Sign(doc, issued.Sequence)
	if err != nil {
		return Issued{}, err
	}
	return issued, p.finishPublication(ctx, s, data, s.base())
}
