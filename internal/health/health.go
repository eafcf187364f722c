// Package health keeps a daemon's standing problems: what is wrong now and needs
// an operator. The status, the doctor, the metrics and the log all show this one list.
package health

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"
)

// Kind is a class of problems, in lower case with hyphens. It is a label of the
// metrics, so kinds are few and keep their names.
type Kind string

// The kinds that several packages raise.
const (
	// Certificate is a daemon's own certificate that others refuse, or soon will.
	Certificate Kind = "certificate"
	// Storage is something that could not be written to the state folder.
	Storage Kind = "storage"
)

// Problem is one thing that is wrong. Kind and Subject identify it.
type Problem struct {
	Kind Kind
	// Subject tells problems of one kind apart, as "AS64500" or "eth0". It may be empty.
	Subject string
	// Text says what is wrong and what to do, and stands without the subject.
	Text string
	// Fault is set if the daemon cannot do its work. Otherwise the problem is a warning.
	Fault bool
	// For, if not 0, ends the problem so long after it was last raised.
	For time.Duration
}

type key struct {
	kind    Kind
	subject string
}

type entry struct {
	Problem
	raised time.Time
}

func (e entry) expired() bool { return e.For != 0 && time.Since(e.raised) >= e.For }

// Problems is a set of standing problems. It is safe for concurrent use, and
// waits for nothing but the log. A nil *Problems drops what it is given.
type Problems struct {
	log *slog.Logger

	mu       sync.Mutex
	standing map[key]entry
	polls    []func() Problem
}

// Source is a log handler that knows of problems of the whole process, such as a
// log that nobody reads. A Problems that logs with it lists them too.
type Source interface{ Problems() []Problem }

// New returns an empty set that logs each change.
func New(log *slog.Logger) *Problems { return &Problems{log: log, standing: map[key]entry{}} }

// Raise adds a problem or updates it, and logs it unless it stood already in the
// same words. A problem without Text is cleared instead.
func (ps *Problems) Raise(p Problem) {
	if ps == nil {
		return
	}
	ps.mu.Lock()
	defer ps.mu.Unlock()
	ps.set(p)
}

// Clear ends a problem, if it stands.
func (ps *Problems) Clear(kind Kind, subject string) { ps.Raise(Problem{Kind: kind, Subject: subject}) }

// Replace makes the given problems the only ones of a kind. It fills in their Kind.
func (ps *Problems) Replace(kind Kind, problems ...Problem) {
	if ps == nil {
		return
	}
	ps.mu.Lock()
	defer ps.mu.Unlock()
	kept := map[string]bool{}
	for _, p := range problems {
		p.Kind, kept[p.Subject] = kind, true
		ps.set(p)
	}
	for k := range ps.standing {
		if k.kind == kind && !kept[k.subject] {
			ps.set(Problem{Kind: kind, Subject: k.subject})
		}
	}
}

func (ps *Problems) set(p Problem) {
	k := key{p.Kind, p.Subject}
	old, stood := ps.standing[k]
	stood = stood && !old.expired()
	if p.Text == "" {
		delete(ps.standing, k)
		if stood {
			ps.log.Info("a problem has ended", "problem", string(p.Kind), "was", old.Text)
		}
		return
	}
	ps.standing[k] = entry{p, time.Now()}
	if !stood || old.Problem != p {
		level := slog.LevelWarn
		if p.Fault {
			level = slog.LevelError
		}
		ps.log.Log(context.Background(), level, p.Text, "problem", string(p.Kind))
	}
}

// Poll adds a function that List asks each time, for a source that keeps its own
// state and writes its own log. It returns a problem without Text if all is well.
func (ps *Problems) Poll(poll func() Problem) {
	if ps == nil {
		return
	}
	ps.mu.Lock()
	defer ps.mu.Unlock()
	ps.polls = append(ps.polls, poll)
}

// Has reports whether a raised problem of a kind stands.
func (ps *Problems) Has(kind Kind) bool {
	return slices.ContainsFunc(ps.raised(), func(p Problem) bool { return p.Kind == kind })
}

func (ps *Problems) raised() []Problem {
	if ps == nil {
		return nil
	}
	ps.mu.Lock()
	defer ps.mu.Unlock()
	maps.DeleteFunc(ps.standing, func(_ key, e entry) bool { return e.expired() })
	var list []Problem
	for _, e := range ps.standing {
		list = append(list, e.Problem)
	}
	return list
}

// List returns what stands now, by kind and subject.
func (ps *Problems) List() []Problem {
	if ps == nil {
		return nil
	}
	list := ps.raised()
	ps.mu.Lock()
	polls := ps.polls
	ps.mu.Unlock()
	for _, poll := range polls {
		list = append(list, poll())
	}
	if source, ok := ps.log.Handler().(Source); ok {
		list = append(list, source.Problems()...)
	}
	list = slices.DeleteFunc(list, func(p Problem) bool { return p.Text == "" })
	slices.SortFunc(list, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Subject, b.Subject))
	})
	return list
}
