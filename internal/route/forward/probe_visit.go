package forward

import (
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/region"
)

const (
	outgrown = "it outgrew the datagram"
	// roomForNextHop is kept free so that the next node can always reply, with its reason.
	roomForNextHop = 200
	maxReason      = 160
	maxExitPath    = 32
)

// probeVisit is a visit by a probe, which keeps a trace and whose outcome travels back to its source.
type probeVisit struct {
	visit
	p *probepb.Probe
}

func (v probeVisit) proceed() Verdict {
	limit := int(v.p.GetStepLimit())
	switch {
	case v.To == v.Table.Self():
		return v.end(probepb.Outcome_OUTCOME_DELIVERED, "")
	case limit > 0 && v.Steps >= limit:
		return v.end(probepb.Outcome_OUTCOME_EXPIRED, "")
	case v.Steps >= MaxSteps:
		return v.drop(fmt.Sprintf("it took %d steps, which is the limit", MaxSteps))
	case v.p.GetStrict() || len(v.p.GetVia()) > 0:
		return v.followPlan()
	}
	if next, ok := v.chooseAnyRoute(); ok {
		return v.send(next)
	}
	return v.giveBack(v.whyNoWay)
}

func (v probeVisit) send(next Presence) Verdict {
	if v.passive(next) && v.ip != nil && v.Exits != nil {
		bits, path, ok := v.Exits.Route(next.AS, v.ip.Address)
		if !ok {
			return v.drop(fmt.Sprintf("%v has just withdrawn its route", next.AS))
		}
		v.p.ExitBits, v.p.ExitPath = uint32(bits), routeview.Numbers(path[:min(len(path), maxExitPath)])
		return v.end(probepb.Outcome_OUTCOME_EXITED, "")
	}
	if v.passive(next) {
		reason := fmt.Sprintf("the next AS, %v, is passive: no node runs for it", next.AS)
		return v.end(probepb.Outcome_OUTCOME_PASSIVE, reason)
	}
	v.p.Mode = probepb.Mode_MODE_FORWARD
	if !v.fit(MaxBytes - roomForNextHop) {
		return v.drop(outgrown)
	}
	return Verdict{Next: next}
}

// giveBack returns the probe to the hop before. At the source that is the end,
// for the reason that why gives.
func (v probeVisit) giveBack(why func() string) Verdict {
	v.p.Mode = probepb.Mode_MODE_RETURN
	fits := v.fit(MaxBytes - roomForNextHop)
	if v.last() == 0 {
		stuck := v.p.GetAt()
		verdict := v.drop(why())
		if stuck != 0 {
			v.p.At = stuck
		}
		return verdict
	}
	if !fits {
		return v.drop(outgrown)
	}
	v.stepBack()
	v.store()
	return Verdict{Next: v.Last()}
}

// fit stores the header, and reports whether the probe is within a size. Away
// from the source it gives up its trace for that, if need be.
func (v probeVisit) fit(size int) bool {
	v.store()
	ending := v.last() == 0 && v.p.GetMode() != probepb.Mode_MODE_FORWARD
	for !ending && proto.Size(v.p) > size && len(v.p.GetTrace()) > 0 {
		v.p.Trace, v.p.TraceCut = v.p.Trace[:len(v.p.Trace)-1], true
	}
	return proto.Size(v.p) <= size
}

func (v probeVisit) drop(reason string) Verdict {
	return v.end(probepb.Outcome_OUTCOME_DROPPED, reason)
}

func (v probeVisit) end(outcome probepb.Outcome, reason string) Verdict {
	p := v.p
	p.Mode, p.Outcome, p.Reason, p.At = probepb.Mode_MODE_REPLY, outcome, reason, uint32(v.Table.Self())
	v.TriedUp, v.TriedAcross, p.Plan = nil, nil, nil
	if v.last() > 0 {
		p.Reason = fmt.Sprintf("%.*s", maxReason, reason)
	}
	v.fit(MaxBytes - 4)
	return v.replyFrom(v.last())
}

func (v probeVisit) replyFrom(at int) Verdict {
	if at == 0 {
		return Verdict{Done: true}
	}
	v.p.ReplyTo = uint32(at - 1)
	return Verdict{Next: v.presence(at - 1)}
}

// whyNoWay explains, at the source, why choose has found nothing.
func (v probeVisit) whyNoWay() string {
	_, foreign := v.foreignHome()
	switch {
	case v.To == 0 && v.ip != nil && !v.mayExit():
		return fmt.Sprintf("no prefix of the map holds %v", v.ip.Address)
	case v.mayExit() && !foreign && v.passive(v.here(v.To)):
		return fmt.Sprintf("no gateway that it could reach has a BGP route for %v", v.ip.Address)
	}
	if v.Borders != nil && !v.Table.Graph().Has(v.To) {
		if home, ok := v.foreignHome(); ok {
			return v.because(fmt.Sprintf("no way up leads to a border with a path to %v in %s", v.To, home))
		}
		return fmt.Sprintf("%v is neither in the graph nor in another region of the directory", v.To)
	}
	if len(v.Failures)+len(v.avoid)+len(v.Returns) == 0 {
		return routeview.Detail(v.Table, v.To, pathset.Query{}).GetReason()
	}
	return v.because("no valid path is left")
}

// because adds to a sentence what the probe had to keep clear of.
func (v probeVisit) because(sentence string) string {
	if len(v.avoid) > 0 {
		sentence += " that avoids " + routeview.Some(v.avoid)
	}
	var down []failedLink
	for _, f := range v.Failures {
		if !slices.Contains(down, failedLink(f.Link)) {
			down = append(down, failedLink(f.Link))
		}
	}
	if len(down) > 0 {
		sentence += "; down: " + routeview.Some(down)
	}
	return sentence
}

type failedLink region.Link

func (f failedLink) String() string {
	if f.A == f.B {
		return fmt.Sprintf("the border link of %v", f.A)
	}
	return "link " + region.Link(f).String()
}
