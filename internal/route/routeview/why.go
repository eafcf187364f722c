package routeview

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Why explains a destination of a table. The failures are those of its View, with their sources.
func Why(t *pathset.Table, to region.ASN, q pathset.Query, failures []*adminpb.Failure) *adminpb.WhyResponse {
	routes := t.Routes(to, q, pathset.Avoid{})
	res := &adminpb.WhyResponse{From: uint32(t.Self()), Destination: Detail(t, to, q), Choice: choice(routes)}
	noteDrained(res.GetDestination(), failures)
	if len(routes) > 0 && len(routes[0].Path) > 2 {
		path := routes[0].Path
		res.QuietStub = t.Graph().Quiet(region.NewLink(path[len(path)-2], to))
	}
	in := inquiry{t, t.Update(pathset.View{}), to, q, map[region.Link][]*adminpb.Failure{}}
	for _, f := range failures {
		l := linkFromProto(f.GetLink())
		in.failures[l] = append(in.failures[l], f)
	}
	for _, whole := range in.intact.Routes(to, q, pathset.Avoid{}) {
		now, left := through(routes, whole.FirstHop())
		if !left || whole.Compare(now) < 0 {
			res.Setbacks = append(res.Setbacks, &adminpb.Setback{
				Route: route(whole), Lost: !left, Failures: in.blame(whole),
			})
		}
	}
	return res
}

func through(routes []pathset.Route, hop region.ASN) (pathset.Route, bool) {
	if at := slices.IndexFunc(routes, func(r pathset.Route) bool { return r.FirstHop() == hop }); at >= 0 {
		return routes[at], true
	}
	return pathset.Route{}, false
}

// choice names the step of the ranking that decides between the best routes and the next.
func choice(routes []pathset.Route) string {
	if len(routes) == 0 {
		return ""
	}
	best := routes[0]
	tied := slices.IndexFunc(routes, func(r pathset.Route) bool { return r.Compare(best) != 0 })
	switch {
	case len(routes) == 1:
		return "it is the only first hop"
	case tied < 0:
		return "all first hops tie, and share the load"
	}
	next := routes[tied]
	switch other := next.FirstHop(); {
	case next.Backup != best.Backup:
		return fmt.Sprintf("the next best, %v, needs a backup link", other)
	case next.Preference != best.Preference:
		return fmt.Sprintf("the preference is %d, and that of %v only %d", best.Preference, other, next.Preference)
	case next.Class != best.Class:
		return fmt.Sprintf("a %v route ranks before the %v route by %v", best.Class, next.Class, other)
	case next.Laterals != best.Laterals:
		return fmt.Sprintf("the route by %v begins with more lateral links", other)
	default:
		return fmt.Sprintf("the route has %d hops, and the next best, by %v, has %d", best.Hops(), other, next.Hops())
	}
}

// inquiry finds the failures that stand in the way of routes to one destination.
type inquiry struct {
	table    *pathset.Table
	intact   *pathset.Table // with every link up
	to       region.ASN
	q        pathset.Query
	failures map[region.Link][]*adminpb.Failure
}

// maxBlamed is the most links that are named for one first hop.
const maxBlamed = 16

// blame names a failure on a route, then one on the hop's best route around
// that, and so on until a route works or none is left.
func (in inquiry) blame(r pathset.Route) (blamed []*adminpb.Failure) {
	var avoid pathset.Avoid
	for ok := true; ok && len(avoid.Links) < maxBlamed; r, ok = through(in.intact.Routes(in.to, in.q, avoid),
		r.FirstHop()) {
		l, found := in.firstFailure(r.Path)
		if len(found) == 0 {
			break
		}
		avoid.Links, blamed = append(avoid.Links, l), append(blamed, found...)
	}
	return blamed
}

// firstFailure returns the first link of a path that is down for it, and who says so.
func (in inquiry) firstFailure(path []region.ASN) (region.Link, []*adminpb.Failure) {
	l, exit, _ := Blocker(in.table, path)
	return l, slices.DeleteFunc(slices.Clone(in.failures[l]), func(f *adminpb.Failure) bool {
		reporter, via := region.ASN(f.GetReporter()), cmp.Or(region.ASN(f.GetVia()), in.table.Self())
		// A member's word on its own link holds for every path, a report only for those that take its exit.
		return reporter != via && exit != pathset.Exit{From: via, To: reporter}
	})
}
