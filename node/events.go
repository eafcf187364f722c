package node

import (
	"fmt"
	"log/slog"
	"strings"
	"sync"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// emit gives one event to the log, the watchers and Config.OnEvent. Any goroutine may call it.
func (n *Node) emit(e *adminpb.Event) {
	e.Time, e.Asn = timestamppb.Now(), uint32(n.config.ASN)
	level := slog.LevelInfo
	switch e.GetKind() {
	case adminpb.EventKind_EVENT_KIND_SENT, adminpb.EventKind_EVENT_KIND_RECEIVED:
		level = slog.LevelDebug
	case adminpb.EventKind_EVENT_KIND_LINK_DOWN, adminpb.EventKind_EVENT_KIND_STARVED,
		adminpb.EventKind_EVENT_KIND_REFUSED:
		level = slog.LevelWarn
	}
	n.log.Log(n.ctx, level, e.GetText(), "event", routeview.EnumName(e.GetKind()))
	n.watchers.publish(e)
	if n.config.OnEvent != nil {
		n.config.OnEvent(e)
	}
}

func (n *Node) emitSent(f *flood.Frame, to []region.ASN) {
	if f.Packets() > 0 && len(to) > 0 {
		n.emit(packetEvent(adminpb.EventKind_EVENT_KIND_SENT, "told "+routeview.Some(to), f, to))
	}
}

func (n *Node) emitReceived(f *flood.Frame, from region.ASN) {
	if f.Packets() > 0 {
		n.emit(packetEvent(adminpb.EventKind_EVENT_KIND_RECEIVED, from.String()+" says", f, []region.ASN{from}))
	}
}

func packetEvent(kind adminpb.EventKind, who string, f *flood.Frame, neighbors []region.ASN) *adminpb.Event {
	var origins []region.ASN
	for _, r := range f.Records {
		origins = append(origins, r.Origin)
	}
	var parts []string
	if len(f.LinkDown) > 0 {
		parts = append(parts, routeview.Some(f.LinkDown)+" down")
	}
	if len(f.LinkUp) > 0 {
		parts = append(parts, routeview.Some(f.LinkUp)+" up")
	}
	if len(origins) > 0 {
		parts = append(parts, "new record of "+routeview.Some(origins))
	}
	return &adminpb.Event{
		Kind: kind, Text: fmt.Sprintf("%s: %s", who, strings.Join(parts, "; ")),
		Neighbors: routeview.Numbers(neighbors), Records: routeview.Numbers(origins),
		LinkDown: routeview.Links(f.LinkDown), LinkUp: routeview.Links(f.LinkUp),
	}
}

// watchQueue is the number of events that may wait for one watcher.
const watchQueue = 4096

type watcher struct {
	events chan *adminpb.Event // closed if the watcher falls behind
	table  chan struct{}       // holds a token if the table has changed
}

// watchers passes events on without ever waiting for a reader.
type watchers struct {
	mu  sync.Mutex
	all map[*watcher]bool
}

func (ws *watchers) add() *watcher {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	w := &watcher{make(chan *adminpb.Event, watchQueue), make(chan struct{}, 1)}
	if ws.all == nil {
		ws.all = map[*watcher]bool{}
	}
	ws.all[w] = true
	return w
}

func (ws *watchers) remove(w *watcher) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	delete(ws.all, w)
}

func (ws *watchers) publish(e *adminpb.Event) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	for w := range ws.all {
		select {
		case w.events <- e:
		default:
			close(w.events)
			delete(ws.all, w)
		}
	}
}

func (ws *watchers) tableChanged() {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	for w := range ws.all {
		select {
		case w.table <- struct{}{}:
		default:
		}
	}
}
