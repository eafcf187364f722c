package graphsync

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// deltaTo returns the delta from a version to d, if the store has one that is worth sending.
func (s *Store) deltaTo(d *Document, from region.Version) []byte {
	if d.Kind == Graph && from.Sequence != 0 {
		s.restored.Do(s.restoreDelta)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.latest[Graph] != d || from != s.deltaBase || len(s.delta) >= len(d.Bytes) {
		return nil
	}
	return s.delta
}

// restoreDelta makes the delta to a graph that came from disk. That waits until
// someone could use it, so that a start need not decode two graphs.
func (s *Store) restoreDelta() {
	s.writing.Lock()
	defer s.writing.Unlock()
	latest := s.Latest(Graph)
	entries := s.History(Graph)
	at := slices.IndexFunc(entries, func(e Entry) bool { return e.Version.Compare(latest.Version) < 0 })
	if s.delta != nil || at < 0 {
		return
	}
	if old, err := s.load(Graph, entries[at].Version); err == nil {
		delta := latest.Graph.DeltaFrom(old.Graph)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.delta, s.deltaBase = delta, old.Version
	}
}
