// Package docsync keeps a node's store of signed documents up to date, from its
// distributors and else from its neighbours, and hands the documents to others.
package docsync

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"syscall"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/proto/distpb"
)

// The kinds of problem that a Syncer raises.
const (
	// A refusal stands until a document is accepted.
	problemRefused     health.Kind = "refused-document"
	problemDistributor health.Kind = "distributor"
	problemConflict    health.Kind = "conflict"
)

// subjectReceived is that of the problem of a document that came and could not be stored.
const subjectReceived = "received"

// Config ties a Syncer to its node.
type Config struct {
	Caller   graphsync.Caller
	Store    *graphsync.Store
	Log      *slog.Logger
	Problems *health.Problems
	// Changed is called after a newer document has been stored.
	Changed func()
	// Neighbors returns the active neighbours, in the order of their numbers.
	Neighbors func() []Source
	// SilentNeighbors returns those that ought to dial the node and do not.
	SilentNeighbors func() []SilentNeighbor
}

// Syncer is safe for concurrent use.
type Syncer struct {
	config   Config
	ctx      context.Context
	workers  sync.WaitGroup
	requests chan Source
	asking   sync.Map // the ASes that are being asked for their revocation list
	foreign  sync.Map // from another region's name to its *region.Signed graph

	mu           sync.Mutex
	subscription *graphsync.Subscription
	unsubscribe  context.CancelFunc
}

// Start returns a Syncer that works until the context ends.
func Start(ctx context.Context, config Config, distributors []string) *Syncer {
	s := &Syncer{config: config, ctx: ctx, requests: make(chan Source, 16)}
	changed := config.Store.Changed()
	s.Follow(distributors)
	config.Problems.Poll(func() health.Problem {
		_, trouble := s.status()
		return health.Problem{Kind: problemDistributor, Text: trouble}
	})
	config.Problems.Poll(func() health.Problem {
		return health.Problem{Kind: problemConflict, Text: config.Store.Conflict()}
	})
	s.workers.Go(func() { s.watchStore(changed) })
	s.workers.Go(s.fetchFromNeighbors)
	s.workers.Go(s.pollSilentNeighbors)
	return s
}

// Wait returns when the work has ended.
func (s *Syncer) Wait() { s.workers.Wait() }

// Follow subscribes to the distributors, in place of any earlier subscription.
func (s *Syncer) Follow(distributors []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.unsubscribe != nil {
		s.unsubscribe()
	}
	ctx, cancel := context.WithCancel(s.ctx)
	subscription := &graphsync.Subscription{Caller: s.config.Caller, Store: s.config.Store, Refused: s.noteRefused}
	s.subscription, s.unsubscribe = subscription, cancel
	s.workers.Go(func() { subscription.Run(ctx, distributors) })
}

// Distributor returns the address of the one in use, or "".
func (s *Syncer) Distributor() string {
	address, _ := s.status()
	return address
}

func (s *Syncer) status() (address, trouble string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.subscription.Status()
}

// HasRefused reports whether the last document that came was refused.
func (s *Syncer) HasRefused() bool { return s.config.Problems.Has(problemRefused) }

func (s *Syncer) noteRefused(err error) {
	problem := health.Problem{Kind: problemRefused, Text: err.Error()}
	if errors.Is(err, graphsync.ErrStorage) {
		// The text names no source or temporary file, so that it is logged once and not at each attempt.
		cause := err
		if errno, ok := errors.AsType[syscall.Errno](err); ok {
			cause = errno
		}
		problem = health.Problem{
			Kind: health.Storage, Subject: subjectReceived,
			Text: fmt.Sprintf("a new document could not be stored on disk, and is fetched again: %v", cause),
		}
	}
	s.config.Problems.Raise(problem)
}

func (s *Syncer) watchStore(changed <-chan struct{}) {
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-changed:
			changed = s.config.Store.Changed()
			s.config.Problems.Clear(problemRefused, "")
			s.config.Problems.Clear(health.Storage, subjectReceived)
			s.config.Changed()
		}
	}
}

// Serve answers a fetch by any holder of a region certificate.
func (s *Syncer) Serve(peer pki.Peer, conn *quic.Conn) {
	graphsync.Guard(s.config.Caller.Identity, conn)
	graphsync.Serve(s.ctx, conn, func(stream *graphsync.Stream, req *distpb.Request) error {
		fetch := req.GetFetch()
		if fetch == nil || fetch.GetRegion() != "" {
			stream.Discard()
			return graphsync.Refuse(distpb.Refusal_REFUSAL_FORBIDDEN,
				"this is the node of %v, which only hands out its own region's documents", s.config.Caller.Identity.AS)
		}
		if kind, held := graphsync.FromProto(fetch.GetHeld()); peer.Role == pki.Node && kind == graphsync.Graph {
			// Whoever asks may be the only one that knows where this node is.
			s.Request(Source{peer.AS, conn.RemoteAddr().String(), &held})
		}
		return stream.AnswerFetch(s.config.Store, fetch)
	})
}
