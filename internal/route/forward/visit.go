package forward

import (
	"errors"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/region"
)

// visit is one probe at one node. Once the probe has arrived, the node is the last hop of its path.
type visit struct {
	Router
	p *probepb.Probe
}

func (v visit) wellFormed() error {
	p, sides := v.p, uint32(len(v.p.GetRegions()))
	badHop := func(h *probepb.Hop) bool { return h.GetSide() >= sides || h.GetState() > uint32(pathset.Peered) }
	badVisit := func(t *probepb.Visit) bool { return t.GetSide() >= sides }
	if sides > 2 || !slices.Contains(p.GetRegions(), v.Region) || len(p.GetPath()) == 0 ||
		len(p.GetFailures())%3 != 0 ||
		len(p.GetVia()) > MaxListed || slices.ContainsFunc(p.GetPath(), badHop) ||
		slices.ContainsFunc(p.GetTrace(), badVisit) {
		return errors.New("a malformed probe")
	}
	return nil
}

func (v visit) presence(at int) Presence {
	h := v.p.GetPath()[at]
	return Presence{AS: region.ASN(h.GetAsn()), Region: v.p.GetRegions()[h.GetSide()]}
}

func (v visit) last() int { return len(v.p.GetPath()) - 1 }

func (v visit) hop() *probepb.Hop { return v.p.GetPath()[v.last()] }

func (v visit) state() pathset.State { return pathset.State(v.hop().GetState()) }

func (v visit) destination() region.ASN { return region.ASN(v.p.GetDestination()) }

func (v visit) side() uint32 { return uint32(slices.Index(v.p.GetRegions(), v.Region)) }

// arrive puts this node on the path. It works the state out from the link that
// the probe came by, and so enforces the tables on the sender.
func (v visit) arrive(from Presence) (Verdict, error) {
	back, ok := v.arc(from)
	if !ok || v.presence(v.last()) != from {
		return Verdict{}, errors.New("a probe whose path does not end at its sender")
	}
	looped := false
	for at := range v.p.GetPath() {
		looped = looped || v.presence(at) == v.self()
	}
	state, forbidden := v.after(v.last(), v.self(), back.Reverse())
	v.p.Path = append(v.p.Path, &probepb.Hop{
		Asn: uint32(v.Table.Self()), Side: v.side(), State: uint32(min(state, pathset.Peered)),
	})
	v.note(back.Reverse(), false)
	switch {
	case forbidden != nil:
		return v.drop(forbidden.Error()), nil
	case looped:
		return v.drop("it had been here before"), nil
	}
	return v.proceed(), nil
}

// after returns the state of the probe once it has gone from a hop of its path
// to next, or why it may not.
func (v visit) after(at int, next Presence, arc region.Rel) (pathset.State, error) {
	from, state := v.presence(at), pathset.State(v.p.GetPath()[at].GetState())
	after, ok := state.Next(arc)
	switch {
	case from.Region != next.Region && arc == region.P2P && (at != 0 || next.AS != v.destination()):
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

// resume takes back a probe that a neighbour could not pass on.
func (v visit) resume(from Presence) (Verdict, error) {
	back, ok := v.arc(from)
	if !ok || v.presence(v.last()) != v.self() {
		return Verdict{}, errors.New("a returned probe whose path does not end here")
	}
	if v.last() > 0 {
		// The state was in the neighbour's hands, so it is worked out again.
		in, known := v.arc(v.presence(v.last() - 1))
		if state, err := v.after(v.last()-1, v.self(), in.Reverse()); !known || err != nil || state != v.state() {
			return Verdict{}, errors.New("a returned probe in a state that its path does not lead to")
		}
	}
	v.hop().ReturnedBy = append(v.hop().ReturnedBy, uint32(from.AS))
	v.note(back.Reverse(), true)
	return v.proceed(), nil
}

func (v visit) note(arc region.Rel, returned bool) {
	v.p.Steps++
	if !v.p.GetTraceCut() {
		v.p.Trace = append(v.p.Trace, &probepb.Visit{
			Asn: uint32(v.Table.Self()), Side: v.side(), Arc: uint32(arc), Returned: returned,
		})
	}
}

func (v visit) proceed() Verdict {
	limit := v.p.GetStepLimit()
	switch {
	case v.destination() == v.Table.Self():
		return v.end(probepb.Outcome_OUTCOME_DELIVERED, "")
	case limit > 0 && v.p.GetSteps() >= limit:
		return v.end(probepb.Outcome_OUTCOME_EXPIRED, "")
	case v.p.GetSteps() >= MaxSteps:
		return v.drop(fmt.Sprintf("it took %d steps, which is the limit", MaxSteps))
	case v.p.GetStrict() || len(v.p.GetVia()) > 0:
		return v.followPlan()
	case v.Table.Graph().Has(v.destination()) || v.Borders == nil:
		return v.route()
	}
	return v.leaveRegion()
}

func (v visit) send(next Presence) Verdict {
	if v.passive(next) {
		return v.end(probepb.Outcome_OUTCOME_PASSIVE,
			fmt.Sprintf("the next AS, %v, is passive: no node runs for it", next.AS))
	}
	v.p.Mode = probepb.Mode_MODE_FORWARD
	if !v.fit(MaxBytes - roomForNextHop) {
		return v.drop(outgrown)
	}
	return Verdict{Next: next}
}

// giveBack returns the probe to the hop before. At the source that is the end,
// for the reason that why gives.
func (v visit) giveBack(why func() string) Verdict {
	if v.last() == 0 {
		stuck := v.p.GetAt()
		verdict := v.drop(why())
		if stuck != 0 {
			v.p.At = stuck
		}
		return verdict
	}
	v.p.Mode = probepb.Mode_MODE_RETURN
	if !v.fit(MaxBytes - roomForNextHop) {
		return v.drop(outgrown)
	}
	v.p.Path = v.p.Path[:v.last()]
	return Verdict{Next: v.presence(v.last())}
}

const (
	outgrown = "it outgrew the datagram"
	// roomForNextHop is kept free so that the next node can always reply, with its reason.
	roomForNextHop = 200
	maxReason      = 160
)

// fit reports whether the probe is within a size, after giving up its trace if need be.
func (v visit) fit(size int) bool {
	for proto.Size(v.p) > size && len(v.p.GetTrace()) > 0 {
		v.p.Trace, v.p.TraceCut = v.p.Trace[:len(v.p.Trace)-1], true
	}
	return proto.Size(v.p) <= size
}

func (v visit) drop(reason string) Verdict { return v.end(probepb.Outcome_OUTCOME_DROPPED, reason) }

func (v visit) end(outcome probepb.Outcome, reason string) Verdict {
	p := v.p
	p.Mode, p.Outcome, p.Reason, p.At = probepb.Mode_MODE_REPLY, outcome, reason, uint32(v.Table.Self())
	p.TriedUp, p.TriedAcross, p.Plan = nil, nil, nil
	if v.last() > 0 {
		p.Reason = fmt.Sprintf("%.*s", maxReason, reason)
		v.fit(MaxBytes - 4)
	}
	return v.replyFrom(v.last())
}

func (v visit) replyFrom(at int) Verdict {
	if at == 0 {
		return Verdict{Done: true}
	}
	v.p.ReplyTo = uint32(at - 1)
	return Verdict{Next: v.presence(at - 1)}
}

// failures returns the failed links that the probe carries for one side.
func (v visit) failures(side uint32) []region.Link {
	var links []region.Link
	for f := range slices.Chunk(v.p.GetFailures(), 3) {
		if f[0] == side {
			links = append(links, region.NewLink(region.ASN(f[1]), region.ASN(f[2])))
		}
	}
	return links
}

// carry adds a failed link of this side to the probe.
func (v visit) carry(l region.Link) {
	if !slices.Contains(v.failures(v.side()), l) {
		v.p.Failures = append(v.p.Failures, v.side(), uint32(l.A), uint32(l.B))
		v.p.At = uint32(v.Table.Self())
	}
}

// usable reports whether the link to next works, and notes it in the probe if not.
func (v visit) usable(next Presence) bool {
	working := v.working(next)
	if !working {
		v.carry(region.NewLink(v.Table.Self(), next.AS))
	}
	return working
}
