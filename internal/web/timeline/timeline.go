// Package timeline records what is done to a region and the control packets
// that follow, so that a page can list and replay them.
package timeline

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

const (
	maxEntries  = 200
	maxMessages = 5000 // in one entry
	titleSteps  = 4
	// burstGap is the silence that ends a burst.
	burstGap = time.Second
)

// Timeline is safe for concurrent use. The zero value is ready.
type Timeline struct {
	// OneNode says that the events are those of a single node, so that nobody
	// reports the arrival of what it sends. Set it before the first call.
	OneNode bool

	mu       sync.Mutex
	entries  []*entry
	lastID   int
	running  []region.ASN
	open     *entry // between Begin and End
	burst    *entry
	ended    *entry // the last that was open
	revision uint64
	changed  chan struct{} // nil while nobody waits
}

// Note takes a node's event. It does not block.
func (t *Timeline) Note(e *adminpb.Event) { t.NoteIn("", e) }

// NoteIn is Note for a node in one of several regions.
func (t *Timeline) NoteIn(regionName string, e *adminpb.Event) {
	kind, self, at := e.GetKind(), region.ASN(e.GetAsn()), e.GetTime().AsTime()
	link := kind == adminpb.EventKind_EVENT_KIND_LINK_UP || kind == adminpb.EventKind_EVENT_KIND_LINK_DOWN
	sent := kind == adminpb.EventKind_EVENT_KIND_SENT && t.OneNode
	received := kind == adminpb.EventKind_EVENT_KIND_RECEIVED
	if !link && !sent && !received && kind != adminpb.EventKind_EVENT_KIND_GRAPH {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	n := t.open
	switch {
	case t.ended != nil && at.Before(t.ended.last):
		// The events of another process take time to come.
		n = t.ended
		t.touch()
	case n == nil:
		if t.burst == nil || at.Sub(t.burst.last) > burstGap {
			t.burst = t.list(t.next(at))
			t.burst.Title = fmt.Sprintf("%v: %s", self, e.GetText())
		}
		n, t.burst.last = t.burst, at
		t.touch()
	}
	if link {
		n.noticed[self] = true
		n.noticedIn.add(regionName, self)
	}
	for _, neighbor := range e.GetNeighbors() {
		if sent {
			n.carry(regionName, self, region.ASN(neighbor), e, at)
		} else if received {
			n.carry(regionName, region.ASN(neighbor), self, e, at)
		}
	}
}

// SetRunning says which ASes run a node from now on. It keeps the slice.
func (t *Timeline) SetRunning(ases []region.ASN) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.running = ases
	if t.open != nil {
		t.open.running = ases
	}
}

// Begin opens an entry, which takes all steps and events until End.
func (t *Timeline) Begin() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.open, t.burst = t.next(time.Now()), nil
	t.open.Running = true
}

// Did adds a step that has been carried out to the open entry, or else lists it by itself.
// An open entry is not listed before its first step.
func (t *Timeline) Did(step string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	n := t.open
	if n == nil {
		n = t.next(time.Now())
	}
	n.steps++
	switch {
	case n.steps == 1:
		t.list(n).Title = step
	case n.steps <= titleSteps:
		n.Title += "; " + step
	case n.steps == titleSteps+1:
		n.Title += "; …"
	}
	t.touch()
}

// End closes the entry with what the steps took, or with the error that stopped them.
func (t *Timeline) End(res *adminpb.RunResponse, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	n := t.open
	t.open = nil
	if n.steps == 0 {
		return
	}
	t.ended, n.last = n, time.Now()
	for _, a := range slices.Concat(res.GetTold(), res.GetUpdated()) {
		n.heard[region.ASN(a)] = true
	}
	n.Updates = int(res.GetUpdates())
	n.Running, n.SettleMs, n.Failures = false, res.GetSettleMs(), res.GetFailures()
	if err != nil {
		n.Failures = []string{err.Error()}
	} else {
		// That counts the packets that never arrived too.
		n.Packets, n.counted = int(res.GetPackets()), true
	}
	t.touch()
}

func (t *Timeline) next(now time.Time) *entry {
	t.lastID++
	return newEntry(t.lastID, now, t.running)
}

func (t *Timeline) list(n *entry) *entry {
	if len(t.entries) == maxEntries {
		t.entries[0], t.entries = nil, t.entries[1:]
	}
	t.entries = append(t.entries, n)
	return n
}

func (t *Timeline) touch() {
	t.revision++
	if t.changed != nil {
		close(t.changed)
		t.changed = nil
	}
}

// Wait returns when the revision is not the given one, or ctx ends.
func (t *Timeline) Wait(ctx context.Context, revision uint64) {
	t.mu.Lock()
	if t.changed == nil {
		t.changed = make(chan struct{})
	}
	changed, same := t.changed, t.revision == revision
	t.mu.Unlock()
	if same {
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
}

// List returns the newest entries, oldest first, and a revision that rises when they change.
func (t *Timeline) List() ([]Summary, uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	list := make([]Summary, len(t.entries))
	for i, n := range t.entries {
		list[i] = n.summary()
	}
	return list, t.revision
}

// Detail returns an entry, if it is still held.
func (t *Timeline) Detail(id int) (Detail, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, n := range t.entries {
		if n.ID == id {
			return n.detail(), true
		}
	}
	return Detail{}, false
}

// Touch gives the timeline a new revision, for a change of the state that no event has shown.
func (t *Timeline) Touch() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.touch()
}
