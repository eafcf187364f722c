package flood

import (
	"slices"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Frame is all that one Flush tells one neighbour. Its parts are applied
// together. Frames are shared between neighbours and must not be changed.
type Frame struct {
	// Sequence is that of the sender's graph.
	Sequence uint64
	// Direction is the state in which the receiver's paths arrive at the sender.
	Direction pathset.State
	// Whole says that LinkDown is the whole report, and replaces the one held.
	Whole bool
	// LinkDown and LinkUp hold the links that enter and leave the report.
	LinkDown, LinkUp []region.Link
	// Records holds cluster records, and is used over lateral links only.
	Records []Record
}

// Packets returns the number of link-down packets, link-up packets and records in the frame.
func (f *Frame) Packets() int { return len(f.LinkDown) + len(f.LinkUp) + len(f.Records) }

// Message is a frame to send. The caller must deliver the messages of one
// session in order and without loss, or end the session.
type Message struct {
	To    region.ASN
	Frame *Frame
}

// linkSet is a sorted slice of distinct links that is never changed in place.
type linkSet = []region.Link

// sorted returns links as a linkSet, copying only if it must.
func sorted(links []region.Link) linkSet {
	for i := 1; i < len(links); i++ {
		if links[i-1].Compare(links[i]) >= 0 {
			return slices.Compact(slices.SortedFunc(slices.Values(links), region.Link.Compare))
		}
	}
	return links
}

func union(a, b linkSet) linkSet {
	if len(a) == 0 {
		return b
	}
	return sorted(slices.Concat(a, b))
}

func without(a, b linkSet) linkSet {
	if len(b) == 0 {
		return a
	}
	var rest linkSet
	for _, l := range a {
		if _, found := slices.BinarySearchFunc(b, l, region.Link.Compare); !found {
			rest = append(rest, l)
		}
	}
	return rest
}
