package forward

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// maxFailures bounds the failed links that a packet carries. They only spare it
// steps: without them it is returned once more.
const maxFailures = 96

var (
	errMalformed = errors.New("its header is malformed")
	errOffPath   = errors.New("its path does not fit the link that it came by")
	errLooped    = errors.New("it had been here before")
)

// visit is one packet at one node. Once the packet has arrived, the node is the last hop of its path.
type visit struct {
	*Router
	*Header
	cache *Cache
	// ip is nil for a probe without an address, and avoid empty for an IP packet.
	ip    *Packet
	avoid []region.ASN
}

func (v visit) side() int { return slices.Index(v.Regions, v.Region) }

// check returns an error unless the header is one that a neighbour may have sent.
func (v visit) check(from Presence) error {
	switch {
	case !v.wellFormed(v.Region):
		return errMalformed
	case v.Returning && v.Last() != v.self(), !v.Returning && v.Last() != from:
		return errOffPath
	}
	return nil
}

// arrive puts this node on the path, and returns why the packet may not go on,
// if so. It works the state out from the link that the packet came by, and so
// enforces the tables on the sender.
func (v visit) arrive(from Presence) (refusal error) {
	state := pathset.Peered
	if back, ok := v.arc(from); ok {
		state, refusal = v.after(v.last(), v.self(), back.Reverse())
	} else {
		refusal = errOffPath
	}
	if refusal == nil && v.onPath(v.Table.Self()) {
		refusal = errLooped
	}
	v.Path = append(v.Path, Hop{AS: v.Table.Self(), Side: v.side(), State: min(state, pathset.Peered)})
	v.Steps++
	return refusal
}

// resume takes back a packet that a neighbour could not pass on.
func (v visit) resume(from Presence) {
	v.Returns, v.Returning = append(v.Returns, Return{v.last(), from.AS}), false
	v.Steps++
}

// after returns the state of the packet once it has gone from a hop of its path
// to next, or why it may not.
func (v visit) after(at int, next Presence, arc region.Rel) (pathset.State, error) {
	from, state := v.presence(at), v.Path[at].State
	after, ok := state.Next(arc)
	switch {
	case from.Region != next.Region && arc == region.P2P && (at != 0 || next.AS != v.To):
		return after, fmt.Errorf("the border link from %v to %v serves only those two", from, next)
	case from.Region != next.Region && arc != region.P2P:
		if state.D() == pathset.Descending {
			return state, fmt.Errorf("a path in state %v may not cross the border from %v to %v", state, from, next)
		}
		return state, nil
	case !ok:
		return after, fmt.Errorf("the tables forbid the %v arc from %v to %v to a path in state %v",
			arc, from.AS, next.AS, state)
	}
	return after, nil
}

// onPath reports whether the path holds an AS's node in this region.
func (v visit) onPath(a region.ASN) bool {
	side := v.side()
	return slices.ContainsFunc(v.Path, func(h Hop) bool { return h.AS == a && h.Side == side })
}

// choose returns the node or the BGP neighbour that the packet goes to next.
// If there is none, the header has gained the failures that stand in its way.
func (v visit) choose() (next Presence, ok bool) {
	carried := len(v.Failures)
	if v.Table.Graph().Has(v.To) {
		next, ok = v.route()
		if !ok && v.mayExit() {
			next, ok = v.ascend()
		}
	} else {
		next, ok = v.leaveRegion()
	}
	if ok {
		// While this node is on the path, nobody else needs to know of its links.
		v.Failures = v.Failures[:carried]
	}
	return next, ok
}

// chooseAnyRoute is choose, with a second try at the source for a packet that may accept a shorter BGP route.
func (v visit) chooseAnyRoute() (Presence, bool) {
	next, ok := v.choose()
	if !ok && v.last() == 0 && !v.AnyRoute && v.To != 0 && v.mayExit() {
		v.forgetDetours()
		v.AnyRoute = true
		return v.choose()
	}
	return next, ok
}

func (v visit) passive(next Presence) bool {
	return next.Region == v.Region && !flood.Active(v.Table.Graph(), next.AS)
}

// usable reports whether the link to next can carry the packet, and notes it as
// failed if not. A probe without an address may be offered to a passive AS, and ends there.
func (v visit) usable(next Presence) bool {
	if v.Live(next) || v.ip == nil && v.passive(next) {
		return true
	}
	v.carry(region.NewLink(v.Table.Self(), next.AS))
	return false
}

// carry adds a failed link of this side to the packet.
func (v visit) carry(l region.Link) {
	if f := (Failure{v.side(), l}); len(v.Failures) < maxFailures && !slices.Contains(v.Failures, f) {
		v.Failures = append(v.Failures, f)
	}
}

func (v visit) triedLast(next region.ASN) bool {
	return v.ReturnedLately != nil && v.ReturnedLately(v.To, next)
}
