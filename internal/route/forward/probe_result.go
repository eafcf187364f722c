package forward

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/region"
)

// Result describes a probe that is Done. Other nodes have written in it, so its text is made safe to print.
func Result(p *probepb.Probe) *adminpb.ProbeResponse {
	res := &adminpb.ProbeResponse{
		From: p.GetPath()[0].GetAsn(), To: p.GetDestination(), At: p.GetAt(), StepsCut: p.GetTraceCut(),
		Outcome: adminpb.ProbeOutcome_PROBE_OUTCOME_DROPPED, Reason: textfmt.FromPeer(p.GetReason()),
	}
	switch p.GetOutcome() {
	case probepb.Outcome_OUTCOME_DELIVERED:
		res.Outcome = adminpb.ProbeOutcome_PROBE_OUTCOME_DELIVERED
	case probepb.Outcome_OUTCOME_PASSIVE:
		res.Outcome = adminpb.ProbeOutcome_PROBE_OUTCOME_PASSIVE
	case probepb.Outcome_OUTCOME_EXITED:
		address, _ := netip.AddrFromSlice(p.GetAddress())
		prefix, err := address.Prefix(int(min(p.GetExitBits(), 255)))
		if path := p.GetExitPath(); err == nil && len(path) > 0 {
			res.Outcome = adminpb.ProbeOutcome_PROBE_OUTCOME_EXITED
			res.Exit = &adminpb.BGPRoute{Prefix: prefix.String(), Neighbor: path[0], Path: path}
		}
	}
	for _, h := range p.GetPath() {
		res.Path = append(res.Path, h.GetAsn())
	}
	res.Path = slices.Compact(res.Path)
	side := uint32(0)
	for _, v := range p.GetTrace() {
		res.Steps = append(res.Steps, &adminpb.ProbeStep{
			Asn: v.GetAsn(), Region: textfmt.FromPeer(p.GetRegions()[v.GetSide()]),
			Relationship: region.Rel(min(v.GetArc(), 255)).String(),
			Border:       v.GetSide() != side, Returned: v.GetReturned(),
		})
		side = v.GetSide()
	}
	return res
}

// Summary says in a phrase what became of a probe.
func Summary(res *adminpb.ProbeResponse) string {
	switch at := region.ASN(res.GetAt()); res.GetOutcome() {
	case adminpb.ProbeOutcome_PROBE_OUTCOME_DELIVERED:
		return "delivered by " + strings.Trim(fmt.Sprint(res.GetPath()), "[]")
	case adminpb.ProbeOutcome_PROBE_OUTCOME_PASSIVE:
		return fmt.Sprintf("ended at %v: %s", at, res.GetReason())
	case adminpb.ProbeOutcome_PROBE_OUTCOME_EXITED:
		exit := res.GetExit()
		return fmt.Sprintf("left by BGP from %v to AS%d, whose route for %s has the AS path %s",
			at, exit.GetNeighbor(), exit.GetPrefix(), strings.Trim(fmt.Sprint(exit.GetPath()), "[]"))
	case adminpb.ProbeOutcome_PROBE_OUTCOME_LOST:
		return "lost: " + res.GetReason()
	default:
		return fmt.Sprintf("dropped at %v: %s", at, res.GetReason())
	}
}
