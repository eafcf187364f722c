package node

import (
	"slices"
	"time"

	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// reachSets holds the home members that one end of a shared border reaches, for
// states Up and Across. The lists ascend, and are never changed in place.
type reachSets [2][]uint32

func (r reachSets) holds(a region.ASN, state pathset.State) bool {
	return state <= pathset.Across && listed(r[state], uint32(a))
}

func listed(sorted []uint32, a uint32) bool {
	_, found := slices.BinarySearch(sorted, a)
	return found
}

func except(all, sorted []uint32) []uint32 {
	return slices.DeleteFunc(slices.Clone(all), func(a uint32) bool { return listed(sorted, a) })
}

// since returns the differences from older sets.
func (r reachSets) since(old reachSets) *sessionpb.Reach {
	return &sessionpb.Reach{
		UpAdded: except(r[pathset.Up], old[pathset.Up]), UpRemoved: except(old[pathset.Up], r[pathset.Up]),
		AcrossAdded:   except(r[pathset.Across], old[pathset.Across]),
		AcrossRemoved: except(old[pathset.Across], r[pathset.Across]),
	}
}

func (r reachSets) after(change *sessionpb.Reach) reachSets {
	apply := func(set, added, removed []uint32) []uint32 {
		slices.Sort(removed)
		set = append(except(set, removed), added...)
		slices.Sort(set)
		return slices.Compact(set)
	}
	return reachSets{
		apply(r[pathset.Up], change.GetUpAdded(), change.GetUpRemoved()),
		apply(r[pathset.Across], change.GetAcrossAdded(), change.GetAcrossRemoved()),
	}
}

// offerReach tells the node's shared borders how its sets have changed. They come
// from its own table alone, so nothing learned over one border goes over another.
func (lp *loop) offerReach() {
	d, table := lp.directory.Load(), lp.Table()
	var sets reachSets
	if d != nil && table != nil && d.Directory.Region(lp.identity.Region) != nil &&
		len(d.Directory.Presences(lp.config.ASN)) > 1 {
		for _, a := range d.Directory.Region(lp.identity.Region).Members {
			for state := range sets {
				if table.Reaches(a, pathset.Query{Arrival: pathset.State(state)}) {
					sets[state] = append(sets[state], uint32(a))
				}
			}
		}
	}
	if slices.EqualFunc(sets[:], lp.offered[:], slices.Equal) {
		return
	}
	frame := session.EncodeReach(sets.since(lp.offered))
	lp.offered = sets
	for _, b := range lp.borders {
		if lp.shared(b) && b.session != nil {
			lp.sendReach(b, frame)
		}
	}
}

func (lp *loop) sendReach(b *border, frame session.Encoded) {
	b.framesSent++
	if !b.session.Send(frame) {
		lp.dropBorder(b, sessionpb.CloseCode_CLOSE_CODE_STUCK, "too many frames are waiting to be read")
	}
}

func (lp *loop) receiveReach(b *border, s *session.Session, change *sessionpb.Reach) {
	if b == nil || b.session != s {
		return
	}
	b.sets = b.sets.after(change)
	if len(b.sets[pathset.Up])+len(b.sets[pathset.Across]) > 2*region.MaxASes {
		lp.dropBorder(b, sessionpb.CloseCode_CLOSE_CODE_PROTOCOL, "its sets hold more ASes than any region")
		return
	}
	b.framesApplied++
	lp.live.Store(b.peer, &liveLink{s, b.sets})
	if !b.up {
		b.up, b.since, b.reason = true, time.Now(), ""
		lp.events.Emit(lp.linkEvent(adminpb.EventKind_EVENT_KIND_LINK_UP, b.peer, "is up"))
	}
}
