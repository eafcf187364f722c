package graphsync

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// The reasons for which Put fails with a good document.
var (
	ErrOlder   = errors.New("it is older than the one held")
	ErrStale   = errors.New("it builds on a version that is not the latest")
	ErrStorage = errors.New("it could not be stored")
)

// Put makes a verified document the latest, and returns once it is on disk. The same version again is no error. With
// a base, that must be the latest version. A higher number settles the conflicts that the store holds. A document
// that has the latest number and a lower hash is kept as the other side of a conflict, and gives ErrOlder.
func (s *Store) Put(d *Document, base *region.Version) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	defer s.logConflict(s.Conflict())
	held := VersionOf(s.Latest(d.Kind))
	switch {
	case d.Version == held:
		return nil
	case base != nil && *base != held:
		return fmt.Errorf("%w: it names %v, and the latest is %v", ErrStale, *base, held)
	case d.Version.Sequence < held.Sequence, d.Version.Sequence == held.Sequence && base != nil:
		return fmt.Errorf("%w: it is version %v, and %v is held", ErrOlder, d.Version, held)
	}
	if err := s.add(d, false); err != nil {
		return err
	}
	if d.Version.Compare(held) < 0 {
		return fmt.Errorf("%w: it is version %v, and %v is held", ErrOlder, d.Version, held)
	}
	if d.Version.Sequence > held.Sequence {
		s.settle(d.Kind, s.History(d.Kind).Conflicting())
	}
	s.prune(d.Kind)
	return nil
}

// merge stores a verified document of any age from another replica. It settles no conflict and removes nothing.
func (s *Store) merge(d *Document, settled bool) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	defer s.logConflict(s.Conflict())
	return s.add(d, settled)
}

// mergeSettled takes over the marks of another replica's history.
func (s *Store) mergeSettled(kind Kind, theirs History) {
	s.writing.Lock()
	defer s.writing.Unlock()
	defer s.logConflict(s.Conflict())
	var versions []region.Version
	for _, e := range theirs {
		if e.Conflict == distpb.Conflict_CONFLICT_SETTLED {
			versions = append(versions, e.Version)
		}
	}
	s.settle(kind, versions)
}

// add writes a document unless the store has it, and makes it the latest if it is. The caller holds s.writing.
func (s *Store) add(d *Document, settled bool) error {
	if _, held := s.History(d.Kind).find(d.Version); held {
		return nil
	}
	err := makeDir(s.kindDir(d.Kind))
	if err == nil && settled {
		err = s.markSettled(d.Kind, d.Version)
	}
	if err == nil {
		err = WriteFile(s.path(d.Kind, d.Version, extension), d.Bytes)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrStorage, err)
	}
	old := s.Latest(d.Kind)
	newest := d.Version.Compare(VersionOf(old)) > 0
	var delta []byte
	if newest && d.Kind == Graph && old != nil {
		delta = d.Graph.DeltaFrom(old.Graph)
	}
	if newest && d.Kind == Revocations && s.identity != nil {
		s.identity.SetRevocations(d.Revocations)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	entry := Entry{Version: d.Version, Bytes: int64(len(d.Bytes)), Stored: time.Now(), settled: settled}
	s.history[d.Kind] = s.history[d.Kind].with(entry)
	if newest {
		s.latest[d.Kind] = d
		if d.Kind == Graph {
			s.delta, s.deltaBase = delta, VersionOf(old)
		}
		close(s.changed)
		s.changed = make(chan struct{})
	}
	return nil
}

// markSettled needs no atomic write: the file is empty, and a mark that is lost only opens the conflict again.
func (s *Store) markSettled(kind Kind, v region.Version) error {
	return os.WriteFile(s.path(kind, v, settledExtension), nil, 0o600)
}

// settle marks those of the versions that the store holds. The caller holds s.writing.
func (s *Store) settle(kind Kind, versions []region.Version) {
	for _, v := range versions {
		e, held := s.History(kind).find(v)
		if !held || e.settled {
			continue
		}
		if err := s.markSettled(kind, v); err != nil {
			s.log.Warn("a conflict could not be marked as settled", "error", err)
			return
		}
		e.settled = true
		s.editHistory(kind, func(h History) History { return h.with(e) })
	}
}

// prune removes the old versions, but none that is in an open conflict. The caller holds s.writing.
func (s *Store) prune(kind Kind) {
	history := s.History(kind)
	lowest := history.lowestKept(s.keep)
	for _, e := range history {
		if e.Version.Sequence >= lowest || e.Conflict == distpb.Conflict_CONFLICT_OPEN {
			continue
		}
		s.editHistory(kind, func(h History) History { return h.without(e.Version) })
		for _, extension := range []string{extension, settledExtension} {
			if err := os.Remove(s.path(kind, e.Version, extension)); err != nil && !errors.Is(err, fs.ErrNotExist) {
				s.log.Warn("an old version could not be removed", "error", err)
			}
		}
	}
}
