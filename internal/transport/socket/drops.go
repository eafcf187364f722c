package socket

import "sync/atomic"

// Drop is a reason for which a datagram was dropped.
type Drop uint8

// The reasons. The link channels count theirs on the socket too.
const (
	Cut           Drop = iota // too short to be one
	Oversized                 // larger than MaxDatagram
	Unknown                   // for no session, or of a kind that its session does not take
	Forged                    // it failed authentication
	Replayed                  // seen before, or older than the replay window
	QueueFull                 // its session's queue of traffic was full
	ProbeRate                 // its neighbour sends too many probes
	ReceiveBuffer             // the kernel's receive buffer was full
	SendBuffer                // its share of the kernel's send buffer was full
	SendFailed                // the kernel refused it
	reasons
)

var dropNames = [reasons]string{
	"cut", "oversized", "unknown", "forged", "replayed", "queue_full", "probe_rate",
	"receive_buffer", "send_buffer", "send_failed",
}

// String returns the reason's name in the status and the metrics.
func (d Drop) String() string { return dropNames[d] }

type drops [reasons]atomic.Uint64

// Drop counts dropped datagrams.
func (c *Conn) Drop(reason Drop, count int) { c.drops[reason].Add(uint64(count)) }

// Drops returns the count of each reason, by Drop. Injected faults are not counted.
func (c *Conn) Drops() [reasons]uint64 {
	var counts [reasons]uint64
	for reason := range counts {
		counts[reason] = c.drops[reason].Load()
	}
	counts[ReceiveBuffer] = c.backend.overflows()
	return counts
}
