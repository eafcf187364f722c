package docsync

import (
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
)

// Revocations returns the number of the revocation list that the node holds, or 0.
func (s *Syncer) Revocations() uint64 {
	return graphsync.VersionOf(s.config.Store.Latest(graphsync.Revocations)).Sequence
}

// RequestRevocations fetches the list of a neighbour that claims a higher number. It does not block. Each neighbour
// has a fetch of its own, so the one that is being revoked cannot hold up the others by stalling.
func (s *Syncer) RequestRevocations(source Source, claimed uint64) {
	if _, busy := s.asking.LoadOrStore(source.Peer, true); busy {
		return
	}
	s.workers.Go(func() {
		defer s.asking.Delete(source.Peer)
		// A distributor gets the time to deliver it first.
		if s.Distributor() != "" && quicnet.Sleep(s.ctx, fetchPause) != nil || s.Revocations() >= claimed {
			return
		}
		s.fetch(source, graphsync.Revocations)
		if s.Revocations() < claimed {
			_ = quicnet.Sleep(s.ctx, fetchPause) // If the node stops, so does this.
		}
	})
}
