package forward

import (
	"net/netip"
	"slices"

	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/region"
)

// wellFormed checks what only a probe has, and what would be lost in making a Header of it.
func wellFormed(p *probepb.Probe) bool {
	badHop := func(h *probepb.Hop) bool { return h.GetState() > uint32(pathset.Peered) }
	badVisit := func(t *probepb.Visit) bool { return int(t.GetSide()) >= len(p.GetRegions()) }
	_, knownMode := probepb.Mode_name[int32(p.GetMode())]
	return knownMode && len(p.GetFailures())%3 == 0 && len(p.GetVia()) <= MaxListed &&
		!slices.ContainsFunc(p.GetPath(), badHop) && !slices.ContainsFunc(p.GetTrace(), badVisit)
}

func (r *Router) visitOf(p *probepb.Probe) probeVisit {
	h := &Header{
		To: region.ASN(p.GetDestination()), Flow: p.GetFlow(), Regions: p.GetRegions(), Steps: int(p.GetSteps()),
		Returning: p.GetMode() == probepb.Mode_MODE_RETURN,
		TriedUp:   routeview.ASNs(p.GetTriedUp()), TriedAcross: routeview.ASNs(p.GetTriedAcross()),
	}
	for at, hop := range p.GetPath() {
		h.Path = append(h.Path, Hop{
			AS: region.ASN(hop.GetAsn()), Side: int(hop.GetSide()), State: pathset.State(hop.GetState()),
		})
		for _, by := range hop.GetReturnedBy() {
			h.Returns = append(h.Returns, Return{at, region.ASN(by)})
		}
	}
	for f := range slices.Chunk(p.GetFailures(), 3) {
		h.Failures = append(h.Failures, Failure{int(f[0]), region.NewLink(region.ASN(f[1]), region.ASN(f[2]))})
	}
	v := visit{Router: r, Header: h, cache: new(Cache), avoid: routeview.ASNs(p.GetAvoid())}
	if address, ok := netip.AddrFromSlice(p.GetAddress()); ok {
		h.AnyRoute, v.ip = p.GetAnyRoute(), &Packet{Address: address, MatchBits: int(p.GetMatchBits())}
	}
	return probeVisit{v, p}
}

// store writes the header back into the probe.
func (v probeVisit) store() {
	p := v.p
	if 3*len(v.Failures) > len(p.GetFailures()) {
		p.At = uint32(v.Table.Self())
	}
	p.Regions, p.Steps, p.Path, p.Failures = v.Regions, uint32(v.Steps), nil, nil
	p.AnyRoute = v.AnyRoute
	p.TriedUp, p.TriedAcross = routeview.Numbers(v.TriedUp), routeview.Numbers(v.TriedAcross)
	for _, h := range v.Path {
		p.Path = append(p.Path, &probepb.Hop{Asn: uint32(h.AS), Side: uint32(h.Side), State: uint32(h.State)})
	}
	for _, r := range v.Returns {
		p.Path[r.At].ReturnedBy = append(p.Path[r.At].ReturnedBy, uint32(r.By))
	}
	for _, f := range v.Failures {
		p.Failures = append(p.Failures, uint32(f.Side), uint32(f.Link.A), uint32(f.Link.B))
	}
}
