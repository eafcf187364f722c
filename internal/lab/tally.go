package lab

import (
	"maps"
	"slices"
	"sync"

	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// tally counts control packets from the nodes' events, so that a crash loses no count.
type tally struct {
	mu      sync.Mutex
	packets int
	told    map[region.ASN]bool
}

func (t *tally) note(e *adminpb.Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch e.GetKind() {
	case adminpb.EventKind_EVENT_KIND_SENT:
		t.packets += len(e.GetNeighbors()) * (len(e.GetLinkDown()) + len(e.GetLinkUp()) + len(e.GetRecords()))
	case adminpb.EventKind_EVENT_KIND_RECEIVED:
		if t.told == nil {
			t.told = map[region.ASN]bool{}
		}
		t.told[region.ASN(e.GetAsn())] = true
	}
}

func (t *tally) total() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.packets
}

// takeTold returns the ASes that have received packets since the last call.
func (t *tally) takeTold() []region.ASN {
	t.mu.Lock()
	defer t.mu.Unlock()
	told := slices.Sorted(maps.Keys(t.told))
	t.told = nil
	return told
}
