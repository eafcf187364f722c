package flood

import (
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Frame is what one Flush tells one neighbour. Its parts are applied
// together. Frames are shared between neighbours and must not be changed.
type Frame struct {
	// Sequence is that of the sender's graph.
	Sequence uint64
	// Direction is the state in which the receiver's paths arrive at the sender.
	Direction pathset.State
	// Whole says that LinkDown is the whole report, and replaces the one held.
	// On a lateral link that is up, a Whole frame with nothing in it asks for every record.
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
