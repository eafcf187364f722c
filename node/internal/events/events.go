// Package events passes each of a node's events to its log, its observers and its watchers.
package events

import (
	"context"
	"log/slog"
	"sync"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// watchQueue is the number of events that may wait for one watcher.
const watchQueue = 4096

// Bus never waits for a watcher. It is safe for concurrent use.
type Bus struct {
	self      region.ASN
	log       *slog.Logger
	observers []func(*adminpb.Event)

	mu       sync.Mutex
	watchers map[*Watcher]bool
}

// Watcher is one reader's queue.
type Watcher struct {
	// Events is closed if the reader falls behind.
	Events chan *adminpb.Event
	// Table holds a token if the node's table has changed.
	Table chan struct{}
}

// New returns the bus of an AS's node.
func New(self region.ASN, log *slog.Logger) *Bus {
	return &Bus{self: self, log: log, watchers: map[*Watcher]bool{}}
}

// Observe has Emit call a function, which must not block. Call it before the first Emit.
func (b *Bus) Observe(observer func(*adminpb.Event)) { b.observers = append(b.observers, observer) }

// Emit stamps an event with the time and the AS, and passes it on.
func (b *Bus) Emit(e *adminpb.Event) {
	e.Time, e.Asn = timestamppb.Now(), uint32(b.self)
	b.log.Log(context.Background(), level(e.GetKind()), e.GetText(), "event", routeview.EnumName(e.GetKind()))
	b.publish(e)
	for _, observer := range b.observers {
		observer(e)
	}
}

func level(kind adminpb.EventKind) slog.Level {
	switch kind {
	case adminpb.EventKind_EVENT_KIND_SENT, adminpb.EventKind_EVENT_KIND_RECEIVED:
		return slog.LevelDebug
	case adminpb.EventKind_EVENT_KIND_LINK_DOWN, adminpb.EventKind_EVENT_KIND_STARVED,
		adminpb.EventKind_EVENT_KIND_REFUSED:
		return slog.LevelWarn
	}
	return slog.LevelInfo
}

func (b *Bus) publish(e *adminpb.Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for w := range b.watchers {
		if w.Events == nil {
			continue
		}
		select {
		case w.Events <- e:
		default:
			close(w.Events)
			delete(b.watchers, w)
		}
	}
}

// TableChanged tells the watchers that the node has a new table.
func (b *Bus) TableChanged() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for w := range b.watchers {
		select {
		case w.Table <- struct{}{}:
		default:
		}
	}
}

// Watch returns a watcher of all later events and tables.
func (b *Bus) Watch() *Watcher { return b.add(make(chan *adminpb.Event, watchQueue)) }

// WatchTable returns a watcher that gets no events, and so never falls behind.
func (b *Bus) WatchTable() *Watcher { return b.add(nil) }

func (b *Bus) add(events chan *adminpb.Event) *Watcher {
	b.mu.Lock()
	defer b.mu.Unlock()
	w := &Watcher{events, make(chan struct{}, 1)}
	b.watchers[w] = true
	return w
}

// Remove ends a watch.
func (b *Bus) Remove(w *Watcher) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.watchers, w)
}
