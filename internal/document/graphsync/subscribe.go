package graphsync

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/internal/backoff"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/distpb"
)

// After each distributor has failed, the pause before the next round grows between these two.
const (
	minBackoff = 100 * time.Millisecond
	maxBackoff = 4 * time.Second
)

// Subscription keeps a store up to date from whichever of several distributors answers.
type Subscription struct {
	Caller
	Store *Store
	// Refused is told of each document that is not accepted, or with ErrStorage could not be stored.
	Refused func(error)

	mu      sync.Mutex
	current string
	trouble string
}

// Status returns the distributor in use, or else why there is none.
func (s *Subscription) Status() (distributor, trouble string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current, s.trouble
}

func (s *Subscription) set(distributor, trouble string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.current, s.trouble = distributor, trouble
}

// Run follows the distributors until the context ends. It starts at a random one, to spread the load.
func (s *Subscription) Run(ctx context.Context, distributors []string) {
	defer s.set("", "")
	if len(distributors) == 0 {
		return
	}
	troubles := make([]string, len(distributors))
	pause := backoff.Backoff{Min: minBackoff, Max: maxBackoff}
	for turn, noDelta := rand.N(len(distributors)), false; ; turn++ {
		at := turn % len(distributors)
		server, began := Server{Address: distributors[at]}, time.Now()
		err := s.follow(ctx, server, noDelta)
		if ctx.Err() != nil {
			return
		}
		if current, _ := s.Status(); current != "" && time.Since(began) > maxBackoff {
			pause.Reset()
		}
		noDelta = errors.Is(err, ErrRefused)
		if trouble := s.explain(server, err); trouble != troubles[at] && !noDelta {
			troubles[at] = trouble
			s.Store.log.Warn("no subscription", "error", trouble)
		}
		s.set("", strings.Join(slices.DeleteFunc(slices.Clone(troubles), func(t string) bool { return t == "" }), "; "))
		if at == len(distributors)-1 {
			if quicnet.Sleep(ctx, pause.Jittered()) != nil {
				return
			}
		}
	}
}

// explain names a fault in the node's own certificate, of which a TLS alert says nothing.
func (s *Subscription) explain(server Server, err error) string {
	if own := s.Identity.Check(); own != nil {
		return fmt.Sprintf("%v: %v", server, own)
	}
	return describe(server, err).Error()
}

// follow returns when the connection ends, or when a document must be sent again: a delta has not
// applied, or the disk has failed.
func (s *Subscription) follow(ctx context.Context, server Server, noDelta bool) error {
	ctx, cancel := context.WithCancel(ctx)
	var reporting sync.WaitGroup
	defer reporting.Wait()
	defer cancel()
	changed := s.Store.Changed()
	stream, err := s.Open(ctx, server, s.holding(noDelta, ""), nil)
	if err != nil {
		return err
	}
	defer stream.Close()
	refusals := make(chan string, 1)
	reporting.Go(func() {
		for refusal := ""; ; {
			select {
			case <-ctx.Done():
				return
			case refusal = <-refusals:
			case <-changed:
				changed, refusal = s.Store.Changed(), ""
			}
			// A failure here ends the connection, which the reader sees.
			_ = stream.Send(s.holding(noDelta, refusal), nil)
		}
	})
	for {
		res, body, err := stream.Response()
		if err != nil {
			return err
		}
		s.set(server.Address, "")
		if res.GetBody() == distpb.Body_BODY_NONE {
			continue
		}
		if err := s.take(server, s.Store, res, body); err != nil {
			if errors.Is(err, ErrStorage) {
				s.Refused(err)
				return err
			}
			if res.GetBody() == distpb.Body_BODY_DELTA {
				return err
			}
			s.Refused(err)
			select {
			case refusals <- textfmt.FromPeer(err.Error()):
			default:
			}
		}
	}
}

func (s *Subscription) holding(noDelta bool, refusal string) *distpb.Request {
	subscribe := &distpb.Subscribe{NoDelta: noDelta, Refusal: refusal}
	for _, kind := range Kinds {
		subscribe.Held = append(subscribe.Held, ToProto(kind, VersionOf(s.Store.Latest(kind))))
	}
	return &distpb.Request{Body: &distpb.Request_Subscribe{Subscribe: subscribe}}
}
