package forward

import (
	"slices"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Header is the state that a probe or an IP packet carries from node to node.
type Header struct {
	// To is the destination. For an IP packet 0 says that the prefix map lacks its address.
	To region.ASN
	// Flow picks among routes that tie.
	Flow uint64
	// Regions names the source's region and, once the packet is bound for
	// another, that one. A side is an index into it.
	Regions []string
	// Path runs from the source to the node that holds the packet. On a link it
	// ends at the sender, or in a return at the receiver.
	Path []Hop
	// Returning says that the sender had no way on, and has taken itself off the path.
	Returning bool
	// Returns holds who has returned the packet to the hops of Path, in their order.
	Returns []Return
	// Failures holds the failed links that made a node return the packet.
	Failures []Failure
	// TriedUp and TriedAcross hold the ASes from which an ascent found nothing,
	// by the state in which it entered them.
	TriedUp, TriedAcross []region.ASN
	// Steps counts the links crossed, in returns too.
	Steps int
	// AnyRoute says that the packet has come back to its source once, and now
	// accepts a BGP route that is shorter than the prefix map's match.
	AnyRoute bool
}

// Hop is a node on a packet's path.
type Hop struct {
	AS   region.ASN
	Side int
	// State is that in which the packet arrived there.
	State pathset.State
	// Tag means something only to that node, which knows by it a return of what it sent.
	Tag uint32
}

// Return says that a neighbour has returned the packet to the hop at a position of the path.
type Return struct {
	At int
	By region.ASN
}

// Failure is a failed link on one side. A border link between two nodes of one AS has that AS twice.
type Failure struct {
	Side int
	Link region.Link
}

func (h *Header) last() int { return len(h.Path) - 1 }

func (h *Header) state() pathset.State { return h.Path[h.last()].State }

func (h *Header) presence(at int) Presence {
	return Presence{AS: h.Path[at].AS, Region: h.Regions[h.Path[at].Side]}
}

// Last returns the node at the end of the path.
func (h *Header) Last() Presence { return h.presence(h.last()) }

// returnedBy reports whether a neighbour has returned the packet to the last hop.
func (h *Header) returnedBy(a region.ASN) bool {
	return slices.Contains(h.Returns, Return{h.last(), a})
}

func (h *Header) returnedHere() bool {
	return len(h.Returns) > 0 && h.Returns[len(h.Returns)-1].At == h.last()
}

// stepBack takes the last hop off the path, to return the packet to the one before.
func (h *Header) stepBack() {
	for h.returnedHere() {
		h.Returns = h.Returns[:len(h.Returns)-1]
	}
	h.Path, h.Returning = h.Path[:h.last()], true
}

// forgetDetours drops all that the packet has learned on its way.
func (h *Header) forgetDetours() {
	h.Returns, h.Failures = h.Returns[:0], h.Failures[:0]
	h.TriedUp, h.TriedAcross = h.TriedUp[:0], h.TriedAcross[:0]
}

// failures appends the failed links that the packet carries for one side.
func (h *Header) failures(links []region.Link, side int) []region.Link {
	for _, f := range h.Failures {
		if f.Side == side {
			links = append(links, f.Link)
		}
	}
	return links
}

// wellFormed reports whether a node of the named region can work on the header.
func (h *Header) wellFormed(name string) bool {
	for _, hop := range h.Path {
		if hop.Side >= len(h.Regions) || hop.State > pathset.Peered {
			return false
		}
	}
	at := 0
	for _, r := range h.Returns {
		if r.At < at || r.At > h.last() {
			return false
		}
		at = r.At
	}
	return len(h.Path) > 0 && len(h.Regions) <= 2 && slices.Contains(h.Regions, name)
}
