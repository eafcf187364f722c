package docsync

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/region"
)

const (
	// fetchPause is the least time between two fetches from one node that brought
	// nothing. A distributor also gets that long to deliver a version first.
	fetchPause = time.Second
	// pollInterval paces the questions that nothing prompted.
	pollInterval = 3 * time.Second
	// fetchTimeout keeps a neighbour that stalls from holding up a fetch from the next.
	fetchTimeout = time.Minute
	// maxSilentPolls is the most silent neighbours that are asked in one round.
	maxSilentPolls = 16
	// After longSilence, a neighbour is asked in one round out of rarePoll.
	longSilence = 5 * time.Minute
	rarePoll    = 10
)

// Source is a node that may hold a newer graph.
type Source struct {
	Peer    region.ASN
	Address string
	// Claimed is the version that it announced, if any.
	Claimed *region.Version
}

// SilentNeighbor is one whose link has been down since some time.
type SilentNeighbor struct {
	Source
	Since time.Time
}

// Request asks for a fetch. It may be dropped, since the cause will come again.
func (s *Syncer) Request(source Source) {
	select {
	case s.requests <- source:
	default:
	}
}

func (s *Syncer) held() region.Version {
	return graphsync.VersionOf(s.config.Store.Latest(graphsync.Graph))
}

// fetchFromNeighbors serves the requests, one at a time. Without a distributor it
// also asks the neighbours in turn: the node may have been moved while it was off
// and so have no session, and hellos tell of no document but the graph.
func (s *Syncer) fetchFromNeighbors() {
	fruitless := map[region.ASN]time.Time{}
	poll := time.NewTimer(pollInterval)
	defer poll.Stop()
	for turn, idle := 0, 1; ; {
		var source Source
		select {
		case <-s.ctx.Done():
			return
		case source = <-s.requests:
		case <-poll.C:
			// Each question is a handshake, so they thin out while the outage lasts.
			idle = min(idle+1, 10)
			if s.Distributor() != "" {
				idle = 1
			} else if neighbors := s.config.Neighbors(); len(neighbors) > 0 {
				turn++
				source = neighbors[turn%len(neighbors)]
			}
			poll.Reset(time.Duration(idle) * pollInterval)
		}
		before := s.held()
		if source.Peer == 0 || source.Claimed != nil && source.Claimed.Compare(before) <= 0 ||
			time.Since(fruitless[source.Peer]) < fetchPause {
			continue
		}
		kinds := graphsync.Kinds
		if s.Distributor() != "" {
			kinds = []graphsync.Kind{graphsync.Graph}
			if quicnet.Sleep(s.ctx, fetchPause) != nil || s.held() != before {
				continue
			}
		}
		s.fetch(source, kinds...)
		if s.held() == before {
			fruitless[source.Peer] = time.Now()
		}
	}
}

// pollSilentNeighbors compares graphs with the neighbours that ought to dial and do
// not. One that has lost its disk, or holds a graph without this link, knows nobody to ask.
func (s *Syncer) pollSilentNeighbors() {
	for round := 0; quicnet.Sleep(s.ctx, pollInterval) == nil; round++ {
		silent := slices.DeleteFunc(s.config.SilentNeighbors(), func(n SilentNeighbor) bool {
			return round%rarePoll != 0 && time.Since(n.Since) >= longSilence
		})
		rand.Shuffle(len(silent), func(i, j int) { silent[i], silent[j] = silent[j], silent[i] })
		var calls sync.WaitGroup
		for _, neighbor := range silent[:min(len(silent), maxSilentPolls)] {
			calls.Go(func() { s.fetch(neighbor.Source, graphsync.Graph) })
		}
		calls.Wait()
	}
}

func (s *Syncer) fetch(source Source, kinds ...graphsync.Kind) {
	ctx, cancel := context.WithTimeout(s.ctx, fetchTimeout)
	defer cancel()
	server := graphsync.Server{Address: source.Address, AS: source.Peer}
	for _, kind := range kinds {
		switch err := s.config.Caller.Pull(ctx, server, s.config.Store, kind); {
		case errors.Is(err, graphsync.ErrRefused), errors.Is(err, graphsync.ErrStorage):
			s.noteRefused(err)
		case err != nil:
			s.config.Log.Debug("a fetch failed", "error", err)
			return
		}
	}
}
