package forward

import (
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// route forwards within the region, on the best route that the probe's past leaves open.
func (v visit) route() Verdict {
	for {
		avoid := v.constraints()
		hop, ok := v.bestHop(avoid)
		if !ok {
			v.carryBlockers(avoid)
			return v.giveBack(v.whyNoRoute)
		}
		// A session can end a moment before the table knows.
		if next := (Presence{AS: hop, Region: v.Region}); v.usable(next) {
			return v.send(next)
		}
	}
}

// constraints returns what the rest of the path must keep clear of in this region.
func (v visit) constraints() pathset.Avoid {
	avoid := pathset.Avoid{ASes: routeview.ASNs(v.p.GetAvoid()), Links: v.failures(v.side())}
	for _, h := range v.p.GetPath()[:v.last()] {
		if h.GetSide() == v.side() {
			avoid.ASes = append(avoid.ASes, region.ASN(h.GetAsn()))
		}
	}
	for _, a := range v.hop().GetReturnedBy() {
		avoid.Links = append(avoid.Links, region.NewLink(v.Table.Self(), region.ASN(a)))
	}
	return avoid
}

func (v visit) bestHop(avoid pathset.Avoid) (region.ASN, bool) {
	if len(avoid.ASes)+len(avoid.Links) == 0 {
		return v.Table.NextHop(v.destination(), v.state(), v.p.GetFlow())
	}
	routes := v.Table.Routes(v.destination(), pathset.Query{Arrival: v.state()}, avoid)
	if len(routes) == 0 {
		return 0, false
	}
	tied := 1
	for tied < len(routes) && routes[tied].Compare(routes[0]) == 0 {
		tied++
	}
	return routes[v.Table.Pick(v.p.GetFlow(), tied)].FirstHop(), true
}

// carryBlockers adds the known failures that lie on the routes which the probe
// would otherwise have had, until none of those routes is left.
func (v visit) carryBlockers(avoid pathset.Avoid) {
	if view := v.Table.View(); len(view.Down)+len(view.Reports) == 0 {
		return
	}
	static := v.Table.Update(pathset.View{})
	for found := true; found && len(v.p.GetFailures()) < MaxBytes; {
		found = false
		for _, route := range static.Routes(v.destination(), pathset.Query{Arrival: v.state()}, avoid) {
			if l, _, ok := routeview.Blocker(v.Table, route.Path); ok {
				found, avoid.Links = true, append(avoid.Links, l)
				v.carry(l)
			}
		}
	}
}

func (v visit) whyNoRoute() string {
	if len(v.p.GetFailures())+len(v.p.GetAvoid())+len(v.hop().GetReturnedBy()) == 0 {
		return routeview.Detail(v.Table, v.destination(), pathset.Query{}).GetReason()
	}
	return v.because("no valid path is left")
}

// because adds to a sentence what the probe had to keep clear of.
func (v visit) because(sentence string) string {
	if len(v.p.GetAvoid()) > 0 {
		sentence += " that avoids " + routeview.Some(routeview.ASNs(v.p.GetAvoid()))
	}
	var down []failure
	for side := range uint32(len(v.p.GetRegions())) {
		for _, l := range v.failures(side) {
			if !slices.Contains(down, failure(l)) {
				down = append(down, failure(l))
			}
		}
	}
	if len(down) > 0 {
		sentence += "; down: " + routeview.Some(down)
	}
	return sentence
}

type failure region.Link

func (f failure) String() string {
	if f.A == f.B {
		return fmt.Sprintf("the border link of %v", f.A)
	}
	return "link " + region.Link(f).String()
}
