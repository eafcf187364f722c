// Package forward decides what one node does with a probe. It owns no socket
// and keeps no state between probes, so live nodes and the simulator share it.
package forward

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/region"
)

// Presence is an AS's node in one region.
type Presence = directory.Presence

// Borders is what a node knows of the other regions.
type Borders interface {
	// Home returns the home region of an AS.
	Home(a region.ASN) (string, bool)
	// Link returns the label of this node's border link to a presence, if it has one.
	Link(to Presence) (region.Rel, bool)
	// Offers reports whether this AS's node in another region has said that it
	// reaches a destination, for a packet in the given state.
	Offers(other string, to region.ASN, state pathset.State) bool
	// Map returns another region's graph if the node has it at hand, or nil.
	Map(other string) *region.Graph
}

// Router is one node at one moment.
type Router struct {
	Region string
	Table  *pathset.Table
	// Live reports whether a session to a neighbour or over a border is up.
	Live func(Presence) bool
	// Borders is nil where the node knows of no other region.
	Borders Borders
}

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
}

// Verdict says what to do with a probe that a Router has changed.
type Verdict struct {
	// Done says that the probe is back at its source with an outcome. If not, it goes to Next.
	Done bool
	Next Presence
}

// Limits on a probe.
const (
	// MaxBytes is what fits in a datagram of a 1,200-byte QUIC packet.
	MaxBytes = 1140
	// MaxSteps bounds the steps of one probe, returns included.
	MaxSteps = 1024
	// MaxListed bounds the ASes to pass, and those to avoid.
	MaxListed = 64
)

// Check returns an error if no router could honour the request from this AS.
func (req Request) Check(from region.ASN) error {
	route := slices.Concat([]region.ASN{from}, req.Via, []region.ASN{req.To})
	switch {
	case len(req.Via) > MaxListed || len(req.Avoid) > MaxListed:
		return fmt.Errorf("a probe can name at most %d ASes to pass and as many to avoid", MaxListed)
	case slices.Contains(route, 0):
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
		StepLimit: uint32(req.StepLimit),
		Path:      []*probepb.Hop{{Asn: uint32(r.Table.Self())}},
	}
	return p, visit{r, p}.proceed()
}

// Handle takes a probe from a neighbour one step on. An error means that the
// probe is malformed or not the sender's to send, and is to be discarded.
func (r Router) Handle(p *probepb.Probe, from Presence) (Verdict, error) {
	v := visit{r, p}
	if err := v.wellFormed(); err != nil {
		return Verdict{}, err
	}
	switch p.GetMode() {
	case probepb.Mode_MODE_FORWARD:
		return v.arrive(from)
	case probepb.Mode_MODE_RETURN:
		return v.resume(from)
	case probepb.Mode_MODE_REPLY:
		at := int(p.GetReplyTo())
		if at+1 >= len(p.GetPath()) || v.presence(at) != v.self() || v.presence(at+1) != from {
			return Verdict{}, errors.New("a reply that is off its path")
		}
		return v.replyFrom(at), nil
	}
	return Verdict{}, errors.New("an unknown mode")
}

// arc returns the label of the arc from this node to a neighbour or over a border.
func (r Router) arc(to Presence) (region.Rel, bool) {
	if to.Region == r.Region {
		return r.Table.Graph().Rel(r.Table.Self(), to.AS)
	}
	if r.Borders == nil {
		return 0, false
	}
	return r.Borders.Link(to)
}

func (r Router) self() Presence { return Presence{AS: r.Table.Self(), Region: r.Region} }

func (r Router) passive(next Presence) bool {
	return next.Region == r.Region && !flood.Active(r.Table.Graph(), next.AS)
}

// working reports whether a probe may be offered to next. One for a passive AS ends there.
func (r Router) working(next Presence) bool { return r.passive(next) || r.Live(next) }
