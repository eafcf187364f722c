package border

import (
	"slices"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// Sets holds the home members that one end of a border reaches, for packets in
// state Up and in state Across. The lists ascend and are never changed in place,
// so other goroutines may read a copy of a Sets.
type Sets struct{ up, across []uint32 }

// Holds reports whether a packet in some state can go on to an AS.
func (s Sets) Holds(a region.ASN, state pathset.State) bool {
	found := false
	switch state {
	case pathset.Up:
		_, found = slices.BinarySearch(s.up, uint32(a))
	case pathset.Across:
		_, found = slices.BinarySearch(s.across, uint32(a))
	}
	return found
}

// after returns the sets with a change applied. Removals come before additions.
func (s Sets) after(c *sessionpb.Reach) Sets {
	return Sets{
		union(without(s.up, sorted(c.GetUpRemoved())), sorted(c.GetUpAdded())),
		union(without(s.across, sorted(c.GetAcrossRemoved())), sorted(c.GetAcrossAdded())),
	}
}

// since returns the change that leads from older sets to s.
func (s Sets) since(old Sets) *sessionpb.Reach {
	return &sessionpb.Reach{
		UpAdded: without(s.up, old.up), UpRemoved: without(old.up, s.up),
		AcrossAdded: without(s.across, old.across), AcrossRemoved: without(old.across, s.across),
	}
}

func isEmpty(c *sessionpb.Reach) bool {
	return len(c.GetUpAdded())+len(c.GetUpRemoved())+len(c.GetAcrossAdded())+len(c.GetAcrossRemoved()) == 0
}

func sorted(list []uint32) []uint32 {
	if slices.IsSorted(list) {
		return list
	}
	return slices.Sorted(slices.Values(list))
}

func union(set, added []uint32) []uint32 { return merge(set, added, true) }

func without(set, removed []uint32) []uint32 { return merge(set, removed, false) }

// merge returns a set with some ascending items put in or taken out. It copies
// the runs between them whole, and returns the set itself if there are none.
func merge(set, items []uint32, add bool) []uint32 {
	if len(items) == 0 {
		return set
	}
	merged := make([]uint32, 0, len(set))
	for i, item := range items {
		at, found := slices.BinarySearch(set, item)
		merged = append(merged, set[:at]...)
		if found {
			at++
		}
		set = set[at:]
		if add && (i == 0 || item != items[i-1]) {
			merged = append(merged, item)
		}
	}
	return append(merged, set...)
}
