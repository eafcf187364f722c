package forward

import (
	"net/netip"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Packet is an IP packet as forwarding sees it. One Packet may be used for many
// in turn, which then cost no allocation.
type Packet struct {
	Header
	// Boot and Number, with the source and the destination, name the packet.
	Boot, Number uint64

	// Only gateways need the rest, and it is not encoded: the IP destination, and
	// the length of its longest prefix in the map or else 0.
	Address   netip.Addr
	MatchBits int
}

// Action is what a node does with a packet.
type Action uint8

// The actions.
const (
	// Send passes the packet to the next node, forwards or in a return.
	Send Action = iota
	// Deliver says that the packet has reached its destination AS.
	Deliver
	// Exit hands the packet to a BGP neighbour.
	Exit
	// NoPath says that the packet is at its source, and has no way left.
	NoPath
	// Expired says that the packet has taken MaxSteps.
	Expired
)

// Begin makes p a new packet that starts at this node in the given state.
func (r *Router) Begin(p *Packet, to region.ASN, flow uint64, state pathset.State) {
	p.forgetDetours()
	p.To, p.Flow, p.Steps, p.Returning, p.AnyRoute = to, flow, 0, false, false
	p.Regions, p.Path = append(p.Regions[:0], r.Region), append(p.Path[:0], Hop{AS: r.Table.Self(), State: state})
}

// Check returns an error if p is malformed, or not the neighbour's to send. If
// it is a return, the caller must also make sure that this node had sent it.
func (r *Router) Check(p *Packet, from Presence) error {
	return visit{Router: r, Header: &p.Header}.check(from)
}

// Receive takes in a packet that has passed Check, and is followed by Decide. If
// the tables forbid the step that the packet has just taken, as they may while a
// new graph spreads, Receive reports false and has turned it round for its sender.
func (r *Router) Receive(p *Packet, from Presence) bool {
	v := visit{Router: r, Header: &p.Header, ip: p}
	if p.Returning {
		v.resume(from)
	} else if v.arrive(from) != nil {
		p.stepBack()
		return false
	}
	return true
}

// Decide says what to do with a packet whose path ends at this node, and changes
// its header to match. It may be asked again if the link that it chose has failed.
func (r *Router) Decide(p *Packet, cache *Cache) (Action, Presence) {
	switch {
	case p.To == r.Table.Self():
		return Deliver, Presence{}
	case p.Steps >= MaxSteps:
		return Expired, Presence{}
	}
	v := visit{Router: r, Header: &p.Header, cache: cache, ip: p}
	switch next, ok := v.chooseAnyRoute(); {
	case ok && r.Exits != nil && v.passive(next):
		return Exit, next
	case ok:
		return Send, next
	case p.last() == 0:
		return NoPath, Presence{}
	}
	p.stepBack()
	return Send, p.Last()
}
