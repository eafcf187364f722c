package graphsync

import (
	"hash/fnv"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// History is the stored versions of one kind of document, newest first. It is never changed in place.
//
// Versions with one number are in conflict. The conflict is open until every one of them is marked as settled, so a
// third version opens it again. A higher number alone settles nothing: it may have been published on one side of a
// split, by someone who never saw the other.
type History []Entry

// Entry is one stored version.
type Entry struct {
	Version  region.Version
	Bytes    int64
	Stored   time.Time
	Conflict distpb.Conflict
	settled  bool
}

// indexed sorts a history that nobody else holds, and works out each entry's Conflict.
func (h History) indexed() History {
	slices.SortFunc(h, func(a, b Entry) int { return b.Version.Compare(a.Version) })
	for rest := h; len(rest) > 0; {
		size := 1
		for size < len(rest) && rest[size].Version.Sequence == rest[0].Version.Sequence {
			size++
		}
		conflict := distpb.Conflict_CONFLICT_SETTLED
		if size == 1 {
			conflict = distpb.Conflict_CONFLICT_NONE
		} else if slices.ContainsFunc(rest[:size], func(e Entry) bool { return !e.settled }) {
			conflict = distpb.Conflict_CONFLICT_OPEN
		}
		for i := range size {
			rest[i].Conflict = conflict
		}
		rest = rest[size:]
	}
	return h
}

func (h History) find(v region.Version) (Entry, bool) {
	if at := slices.IndexFunc(h, func(e Entry) bool { return e.Version == v }); at >= 0 {
		return h[at], true
	}
	return Entry{}, false
}

// with returns the history with an entry added or replaced.
func (h History) with(e Entry) History { return append(h.without(e.Version), e).indexed() }

func (h History) without(v region.Version) History {
	return slices.DeleteFunc(slices.Clone(h), func(e Entry) bool { return e.Version == v }).indexed()
}

// Conflicting returns the versions that are in an open conflict, newest first.
func (h History) Conflicting() (versions []region.Version) {
	for _, e := range h {
		if e.Conflict == distpb.Conflict_CONFLICT_OPEN {
			versions = append(versions, e.Version)
		}
	}
	return versions
}

// lowestKept returns the lowest of the highest keep numbers, or 0 if there are fewer.
func (h History) lowestKept(keep int) uint64 {
	numbers := make([]uint64, len(h))
	for i, e := range h {
		numbers[i] = e.Version.Sequence
	}
	slices.Sort(numbers)
	if numbers = slices.Compact(numbers); len(numbers) >= keep {
		return numbers[len(numbers)-keep]
	}
	return 0
}

// Digest is equal for two histories that have the same versions and conflicts.
func (h History) Digest() uint64 {
	digest := fnv.New64a()
	for _, e := range h {
		_, _ = digest.Write(append(e.Version.Hash[:], byte(e.Conflict))) // A hash never fails.
	}
	return digest.Sum64()
}

// ToProto returns the history as it travels.
func (h History) ToProto(kind Kind) (stored []*distpb.Stored) {
	for _, e := range h {
		stored = append(stored, &distpb.Stored{
			Version: ToProto(kind, e.Version), Bytes: uint64(e.Bytes), Stored: timestamppb.New(e.Stored),
			Conflict: e.Conflict,
		})
	}
	return stored
}

// HistoryFromProto returns the history that a server claims to hold.
func HistoryFromProto(stored []*distpb.Stored) History {
	h := make(History, len(stored))
	for i, s := range stored {
		_, v := FromProto(s.GetVersion())
		h[i] = Entry{Version: v, Bytes: int64(s.GetBytes()), Stored: s.GetStored().AsTime(), Conflict: s.GetConflict()}
	}
	return h
}
