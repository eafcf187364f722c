package graphsync

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/dtia-routing/dtia/region"
)

// The reasons for which Put refuses a good document.
var (
	ErrOlder = errors.New("it is older than the one held")
	ErrStale = errors.New("it builds on a version that is not the latest")
)

// Store holds one region's documents, on disk and the latest in memory. It
// never goes back to a lower version. It is safe for concurrent use.
type Store struct {
	dir, region string
	keep        int
	log         *slog.Logger

	writing sync.Mutex

	mu           sync.Mutex
	latest       map[Kind]*Document
	changed      chan struct{}
	conflict     string
	conflictKind Kind
	// delta leads from the graph deltaBase to the latest one.
	delta     []byte
	deltaBase region.Version
	restored  sync.Once
}

// OpenStore loads a region's documents from a locked state folder. It keeps so
// many versions of each kind. A damaged file is logged and passed over.
func OpenStore(stateDir, regionName string, keep int, log *slog.Logger) (*Store, error) {
	s := &Store{
		dir: filepath.Join(stateDir, regionName), region: regionName, keep: keep, log: log,
		latest: map[Kind]*Document{}, changed: make(chan struct{}),
	}
	for _, kind := range Kinds {
		removeLeftovers(s.kindDir(kind))
		entries, err := s.History(kind)
		if err != nil {
			return nil, err
		}
		for _, e := range entries {
			d, err := s.load(kind, e)
			if err == nil {
				s.latest[kind] = d
				break
			}
			log.Error("a stored document is damaged, and is passed over", "error", err)
		}
	}
	return s, nil
}

func (s *Store) kindDir(kind Kind) string { return filepath.Join(s.dir, string(kind)) }

func (s *Store) load(kind Kind, e Entry) (*Document, error) {
	data, err := os.ReadFile(e.path)
	if err != nil {
		return nil, err
	}
	d, err := VerifyIntact(kind, data, s.region)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", e.path, err)
	}
	return d, nil
}

// Latest returns the newest document of a kind, or nil.
func (s *Store) Latest(kind Kind) *Document {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.latest[kind]
}

// Changed returns a channel that is closed when a newer document comes. Take it before looking at Latest.
func (s *Store) Changed() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.changed
}

// History returns the stored versions of a kind, newest first.
func (s *Store) History(kind Kind) ([]Entry, error) {
	if !slices.Contains(Kinds, kind) {
		return nil, fmt.Errorf("%.40q is no kind of document", kind)
	}
	return list(s.kindDir(kind))
}

// Past returns the stored document with a sequence, or nil. Of two, it returns the one that won.
func (s *Store) Past(kind Kind, sequence uint64) (*Document, error) {
	entries, err := s.History(kind)
	for _, e := range entries {
		if e.Version.Sequence == sequence {
			return s.load(kind, e)
		}
	}
	return nil, err
}

// Put stores a verified document, and returns once it is on disk. The same
// version again is no error. With a base, that must be the latest version.
func (s *Store) Put(d *Document, base *region.Version) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	old := s.Latest(d.Kind)
	held := VersionOf(old)
	switch {
	case d.Version == held:
		return nil
	case base != nil && *base != held:
		return fmt.Errorf("%w: it names %v, and the latest is %v", ErrStale, *base, held)
	case base != nil && d.Version.Sequence <= held.Sequence:
		return fmt.Errorf("%w: its sequence is %d, and the latest is %d", ErrOlder, d.Version.Sequence, held.Sequence)
	}
	s.NoteConflict(d.Kind, d.Version)
	if d.Version.Compare(held) < 0 {
		return fmt.Errorf("%w: it is version %v, and %v is held", ErrOlder, d.Version, held)
	}
	dir := s.kindDir(d.Kind)
	if err := makeDir(dir); err != nil {
		return err
	}
	if err := WriteFile(filepath.Join(dir, fileName(d.Version)), d.Bytes); err != nil {
		return err
	}
	var delta []byte
	if d.Kind == Graph && old != nil {
		delta = d.Graph.DeltaFrom(old.Graph)
	}
	s.mu.Lock()
	s.latest[d.Kind] = d
	if d.Kind == Graph {
		s.delta, s.deltaBase = delta, held
	}
	if d.Version.Sequence > held.Sequence && d.Kind == s.conflictKind {
		s.conflict = ""
	}
	close(s.changed)
	s.changed = make(chan struct{})
	s.mu.Unlock()
	s.prune(d)
	return nil
}

func (s *Store) prune(latest *Document) {
	entries, err := s.History(latest.Kind)
	for _, e := range entries[min(s.keep, len(entries)):] {
		// A damaged file can rank above the latest good one.
		if e.Version != latest.Version {
			err = errors.Join(err, os.Remove(e.path))
		}
	}
	if err != nil {
		s.log.Warn("old versions could not be removed", "error", err)
	}
}

// NoteConflict reports loudly, once, if another document has the number of the latest.
func (s *Store) NoteConflict(kind Kind, v region.Version) {
	s.mu.Lock()
	defer s.mu.Unlock()
	held := VersionOf(s.latest[kind])
	if v.Sequence != held.Sequence || v == held || v.Sequence == 0 {
		return
	}
	if v.Compare(held) < 0 {
		v, held = held, v
	}
	conflict := fmt.Sprintf("CONFLICT: two different versions of the %s of region %s have one number; "+
		"%v wins over %v everywhere. Publish again to settle it",
		kind, s.region, v, held)
	if conflict != s.conflict {
		s.conflict, s.conflictKind = conflict, kind
		s.log.Error(conflict)
	}
}

// Conflict describes a conflict over a latest version, or is "".
func (s *Store) Conflict() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.conflict
}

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
	entries, _ := s.History(Graph) // Without a delta the whole graph is sent.
	at := slices.IndexFunc(entries, func(e Entry) bool { return e.Version.Compare(latest.Version) < 0 })
	if s.delta != nil || at < 0 {
		return
	}
	if old, err := s.load(Graph, entries[at]); err == nil {
		delta := latest.Graph.DeltaFrom(old.Graph)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.delta, s.deltaBase = delta, old.Version
	}
}
