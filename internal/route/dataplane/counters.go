package dataplane

// Counter is something that happens to packets.
type Counter uint8

// What a node does with packets.
const (
	Sent       Counter = iota // began here, and went to a link
	Forwarded                 // went on to a link
	Returned                  // went back, for want of a way on
	Replayed                  // was forwarded again from the store of a closed link
	Delivered                 // went to the host
	Exited                    // went to a BGP neighbour
	Split                     // went over a link in pieces
	Evicted                   // left a full store unacknowledged, and so would not have been replayed
	ICMPErrors                // made here

	// The rest are the reasons for a drop.

	NoPath         // at its source, with no working valid path
	NoWayBack      // had to be returned over a link that has failed
	Duplicate      // had arrived before
	TooManySteps   // took forward.MaxSteps
	HeaderFull     // outgrew forward.MaxHeader
	ForeignAddress // was for this AS, but its address is not
	ForgedReturn   // came as a return of something that this node had not sent there
	Malformed      // was no packet, or not the neighbour's to send
	Incomplete     // lost a piece
	NotReady       // met a node without a table or a prefix map
	HostRefused    // could not be written to the device, or sent to a BGP neighbour
	DeviceFull     // did not fit the device's queue; only the kernel counts these

	counters
)

var counterNames = [counters]string{
	"sent", "forwarded", "returned", "replayed", "delivered", "exited", "split", "evicted", "icmp_errors",
	"no_path", "no_way_back", "duplicate", "too_many_steps", "header_full", "foreign_address", "forged_return",
	"malformed", "incomplete", "not_ready", "host_refused", "device_full",
}

// String returns the counter's name in status and the metrics.
func (c Counter) String() string { return counterNames[c] }

// IsDrop reports whether the counter is a reason for a drop.
func (c Counter) IsDrop() bool { return c >= NoPath }

// Counts holds a number of packets for each Counter.
type Counts [counters]uint64

// Counts returns what has happened since the start.
func (p *Plane) Counts() (counts Counts) {
	for c := range counts {
		counts[c] = p.counts[c].Load()
	}
	return counts
}

// Kept returns the bytes that the stores of all links take.
func (p *Plane) Kept() int { return int(p.kept.Load()) }

// Count counts a packet that did not get as far as the Plane.
func (p *Plane) Count(c Counter) { p.counts[c].Add(1) }
