package forward

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/region"
)

// followPlan forwards a source-routed probe. Only the source plans, so a probe
// that meets a failure goes all the way back, carrying it.
func (v probeVisit) followPlan() Verdict {
	returned := v.returnedHere()
	blocked := func() string { return v.because("the route does not work") }
	if returned && (v.last() > 0 || v.p.GetStrict()) {
		return v.giveBack(blocked)
	}
	for {
		if v.last() == 0 {
			if err := v.plan(); err != nil {
				return v.giveBack(err.Error)
			}
		}
		next, err := v.planned()
		switch {
		case err != nil:
			return v.drop(err.Error())
		case v.usable(next):
			return v.send(next)
		case v.last() > 0 || v.p.GetStrict():
			return v.giveBack(blocked)
		}
	}
}

// planned returns the next node of the plan, if the tables let the probe go there.
func (v probeVisit) planned() (Presence, error) {
	if v.last() >= len(v.p.GetPlan()) {
		return Presence{}, fmt.Errorf("the route ends at %v, short of the destination", v.Table.Self())
	}
	next := Presence{AS: region.ASN(v.p.GetPlan()[v.last()]), Region: v.Region}
	if !v.Table.Graph().Has(next.AS) || next.AS == v.Table.Self() {
		next.Region = v.Regions[len(v.Regions)-1]
	}
	arc, ok := v.arc(next)
	if !ok {
		return next, fmt.Errorf("%v has no link to %v in region %s", v.Table.Self(), next.AS, v.Region)
	}
	_, err := v.after(v.last(), next, arc)
	return next, err
}

// plan sets the probe's plan, at its source.
func (v probeVisit) plan() error {
	self, to := v.Table.Self(), v.To
	maps := []*region.Graph{v.Table.Graph()}
	if !maps[0].Has(to) && v.Borders != nil {
		if home, ok := v.Borders.Home(to); ok && home != v.Region {
			v.Regions = []string{v.Region, home}
			maps = append(maps, v.Borders.Map(home))
			if maps[1] == nil {
				return fmt.Errorf("a source route to %v needs the graph of region %s, which this node could not fetch",
					to, home)
			}
		}
	}
	if !maps[len(maps)-1].Has(to) {
		return fmt.Errorf("%v is not in the graph", to)
	}
	via := routeview.ASNs(v.p.GetVia())
	if v.p.GetStrict() {
		v.p.Plan = routeview.Numbers(strictPlan(maps, slices.Concat([]region.ASN{self}, via, []region.ASN{to})))
		return nil
	}
	pl := planner{maps: maps, from: self, to: to, via: via, avoid: v.avoid}
	pl.down = [2][]region.Link{slices.Concat(v.Table.View().Down, v.failures(nil, 0)), v.failures(nil, 1)}
	plan, err := pl.find()
	if err != nil {
		return errors.New(v.because(fmt.Sprintf("%v through %s", err, routeview.Some(via))))
	}
	v.p.Plan = routeview.Numbers(plan)
	return nil
}

// strictPlan returns a route without its source. Between two regions it crosses
// at the first AS from which the far graph has the rest of the route.
func strictPlan(maps []*region.Graph, route []region.ASN) []region.ASN {
	if len(maps) == 1 {
		return route[1:]
	}
	cross := len(route) - 1
	for ; cross > 0; cross-- {
		if _, ok := maps[1].Rel(route[cross-1], route[cross]); !ok {
			break
		}
	}
	if !maps[0].Has(route[cross]) {
		return route[1:] // It can only be meant for a private border link.
	}
	return slices.Insert(route, cross, route[cross])[1:]
}
