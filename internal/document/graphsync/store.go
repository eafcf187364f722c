package graphsync

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/region"
)

// Store holds one region's documents, on disk and the latest in memory. Its latest version never goes down. Every
// version in it was verified, so only signed documents can put it in conflict. It is safe for concurrent use.
type Store struct {
	dir, region string
	keep        int
	log         *slog.Logger

	// writing is held across each change to the files. mu is never held across I/O.
	writing sync.Mutex
	// identity, if set, is told of each revocation list. writing guards it.
	identity *pki.Identity

	mu      sync.Mutex
	latest  map[Kind]*Document
	history map[Kind]History
	changed chan struct{}
	// delta leads from the graph deltaBase to the latest one.
	delta     []byte
	deltaBase region.Version
	restored  sync.Once
}

// OpenStore loads a region's documents from a locked state folder. Of each kind it keeps the highest keep numbers,
// and every open conflict. A damaged file is logged and passed over.
func OpenStore(stateDir, regionName string, keep int, log *slog.Logger) (*Store, error) {
	s := newStore(stateDir, regionName, keep, log)
	for _, kind := range Kinds {
		removeLeftovers(s.kindDir(kind))
		if err := s.open(kind); err != nil {
			return nil, err
		}
	}
	s.logConflict("")
	return s, nil
}

// Peek returns the newest intact document of a kind in a state folder, or nil.
// It takes no lock and writes nothing, so the folder may be in use or not exist.
func Peek(stateDir, regionName string, kind Kind) (*Document, error) {
	s := newStore(stateDir, regionName, 0, slog.New(slog.DiscardHandler))
	err := s.open(kind)
	return s.Latest(kind), err
}

func newStore(stateDir, regionName string, keep int, log *slog.Logger) *Store {
	return &Store{
		dir: regionDir(stateDir, regionName), region: regionName, keep: keep, log: log,
		latest: map[Kind]*Document{}, history: map[Kind]History{}, changed: make(chan struct{}),
	}
}

// open lists the files of a kind, and verifies the latest and those in an open conflict.
func (s *Store) open(kind Kind) error {
	history, err := list(s.kindDir(kind))
	s.history[kind] = history
	conflicting := history.Conflicting()
	for _, e := range history {
		if s.latest[kind] == nil {
			s.latest[kind], _ = s.load(kind, e.Version) // load logs its errors.
		} else if slices.Contains(conflicting, e.Version) {
			_, _ = s.load(kind, e.Version)
		}
	}
	return err
}

func (s *Store) kindDir(kind Kind) string { return filepath.Join(s.dir, string(kind)) }

func (s *Store) path(kind Kind, v region.Version, extension string) string {
	return filepath.Join(s.kindDir(kind), fileName(v, extension))
}

// load reads a stored version. A damaged one leaves the history, so that a replica pulls it again.
func (s *Store) load(kind Kind, v region.Version) (*Document, error) {
	path := s.path(kind, v, extension)
	data, err := os.ReadFile(path)
	var d *Document
	if err == nil {
		d, err = VerifyIntact(kind, data, s.region)
	}
	if err == nil && d.Version != v {
		err = fmt.Errorf("it holds version %v", d.Version)
	}
	if err != nil {
		s.log.Error("a stored document is damaged, and is passed over", "file", path, "error", err)
		s.editHistory(kind, func(h History) History { return h.without(v) })
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return d, nil
}

func (s *Store) editHistory(kind Kind, edit func(History) History) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.history[kind] = edit(s.history[kind])
}

// EnforceRevocations makes an identity apply the store's latest revocation list, now and from now on.
func (s *Store) EnforceRevocations(id *pki.Identity) {
	s.writing.Lock()
	defer s.writing.Unlock()
	s.identity = id
	if d := s.Latest(Revocations); d != nil {
		id.SetRevocations(d.Revocations)
	}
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

// History returns the stored versions of a kind.
func (s *Store) History(kind Kind) History {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.history[kind]
}

// Past returns the greatest stored version that has a number and whose hash begins so, or nil.
func (s *Store) Past(kind Kind, sequence uint64, hash []byte) (*Document, error) {
	for _, e := range s.History(kind) {
		if e.Version.Sequence != sequence || !bytes.HasPrefix(e.Version.Hash[:], hash) {
			continue
		}
		if latest := s.Latest(kind); e.Version == VersionOf(latest) {
			return latest, nil
		}
		return s.load(kind, e.Version)
	}
	return nil, nil
}

// Conflict describes the open conflicts, or is "".
func (s *Store) Conflict() string {
	var all []string
	for _, kind := range Kinds {
		if versions := s.History(kind).Conflicting(); len(versions) > 0 {
			all = append(all, DescribeConflict(s.region, kind, versions))
		}
	}
	if len(all) == 0 {
		return ""
	}
	return "CONFLICT: " + strings.Join(all, "; ") + ". Publish again to settle it"
}

// DescribeConflict says that some versions, newest first, share their numbers.
func DescribeConflict(regionName string, kind Kind, versions []region.Version) string {
	var names []string
	for _, v := range versions[:min(len(versions), 6)] {
		names = append(names, v.String())
	}
	if more := len(versions) - len(names); more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	return fmt.Sprintf("different versions of the %s of region %s have one number: %s",
		kind, regionName, strings.Join(names, ", "))
}

// logConflict logs the state of the conflicts if it is not what it was before.
func (s *Store) logConflict(before string) {
	switch now := s.Conflict(); now {
	case before:
	case "":
		s.log.Info("the conflict is settled", "region", s.region)
	default:
		s.log.Error(now)
	}
}
