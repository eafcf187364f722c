package forward

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/region"
)

// Limits on a probe.
const (
	// MaxBytes is what fits in a datagram of a 1,200-byte QUIC packet.
	MaxBytes = 1140
	// MaxListed bounds the ASes to pass, and those to avoid.
	MaxListed = 64
)

// Request describes a probe to send.
type Request struct {
	ID, Flow uint64
	To       region.ASN
	// Via names ASes to pass, in order. With Strict, the probe passes no others.
	Via    []region.ASN
	Strict bool
	Avoid  []region.ASN
	// StepLimit ends the probe after so many steps, if it is not 0.
	StepLimit int
	// Address, if valid, makes a probe without Via go as an IP packet for it would, as far
	// as the exit to BGP. MatchBits is then as in a Packet, and To is 0 if the map lacks it.
	Address   netip.Addr
	MatchBits int
}

// Verdict says what to do with a probe that a Router has changed.
type Verdict struct {
	// Done says that the probe is back at its source with an outcome. If not, it goes to Next.
	Done bool
	Next Presence
}

// Check returns an error if no router could honour the request from this AS.
func (req Request) Check(from region.ASN) error {
	route := slices.Concat([]region.ASN{from}, req.Via, []region.ASN{req.To})
	switch {
	case len(req.Via) > MaxListed || len(req.Avoid) > MaxListed:
		return fmt.Errorf("a probe can name at most %d ASes to pass and as many to avoid", MaxListed)
	case slices.Contains(route, 0) && !req.Address.IsValid():
		return errors.New("a probe needs a destination, and 0 is no AS")
	}
	for i, a := range route {
		if slices.Contains(req.Avoid, a) {
			return fmt.Errorf("%v is both on the route and to be avoided", a)
		}
		if slices.Contains(route[:i], a) && len(req.Via) > 0 {
			return fmt.Errorf("%v stands twice in the route, and a path visits no AS twice", a)
		}
	}
	return nil
}

// Originate makes a probe from a request that has passed Check, and takes its first step.
func (r Router) Originate(req Request) (*probepb.Probe, Verdict) {
	p := &probepb.Probe{
		Id: req.ID, Flow: req.Flow, Destination: uint32(req.To), Regions: []string{r.Region},
		Via: routeview.Numbers(req.Via), Strict: req.Strict, Avoid: routeview.Numbers(req.Avoid),
		StepLimit: uint32(req.StepLimit), Path: []*probepb.Hop{{Asn: uint32(r.Table.Self())}},
		Address: req.Address.AsSlice(), MatchBits: uint32(req.MatchBits),
	}
	return p, r.visitOf(p).proceed()
}

// Handle takes a probe from a neighbour one step on. An error means that the
// probe is malformed or not the sender's to send, and is to be discarded.
func (r Router) Handle(p *probepb.Probe, from Presence) (Verdict, error) {
	if !wellFormed(p) {
		return Verdict{}, errMalformed
	}
	v := r.visitOf(p)
	if p.GetMode() == probepb.Mode_MODE_REPLY {
		at := int(p.GetReplyTo())
		if !v.wellFormed(r.Region) || at >= v.last() || v.presence(at) != r.self() || v.presence(at+1) != from {
			return Verdict{}, errOffPath
		}
		return v.replyFrom(at), nil
	}
	if err := v.check(from); err != nil {
		return Verdict{}, err
	}
	back, linked := r.arc(from)
	returned := v.Returning
	if !linked || returned && !v.stateFollows() {
		return Verdict{}, errOffPath
	}
	var refusal error
	if returned {
		v.resume(from)
	} else {
		refusal = v.arrive(from)
	}
	if !p.GetTraceCut() {
		p.Trace = append(p.Trace, &probepb.Visit{
			Asn: uint32(r.Table.Self()), Side: uint32(v.side()), Arc: uint32(back.Reverse()), Returned: returned,
		})
	}
	if refusal != nil {
		return v.drop(refusal.Error()), nil
	}
	return v.proceed(), nil
}

// stateFollows reports whether the state at the last hop is the one that the
// path leads to. In a returned probe it has been in the neighbour's hands.
func (v visit) stateFollows() bool {
	if v.last() == 0 {
		return true
	}
	in, linked := v.arc(v.presence(v.last() - 1))
	state, err := v.after(v.last()-1, v.self(), in.Reverse())
	return linked && err == nil && state == v.state()
}
