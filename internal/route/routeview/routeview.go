// Package routeview describes tables for people and for the admin API, so that
// a table computed offline and one in a running node read the same.
package routeview

import (
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// List returns at most limit reachable destinations above an AS number,
// without their routes, and whether there are more.
func List(t *pathset.Table, q pathset.Query, after region.ASN, limit int) ([]*adminpb.Destination, bool) {
	var list []*adminpb.Destination
	asns := t.Graph().ASNs()
	start, _ := slices.BinarySearch(asns, after)
	for _, to := range asns[start:] {
		if to == after || !t.Reaches(to, q) {
			continue
		}
		if len(list) == limit {
			return list, true
		}
		d := Detail(t, to, q)
		d.Routes = nil
		list = append(list, d)
	}
	return list, false
}

// Detail returns one destination with its routes, or with the reason that it has none.
func Detail(t *pathset.Table, to region.ASN, q pathset.Query) *adminpb.Destination {
	d := &adminpb.Destination{Asn: uint32(to), FirstHops: Numbers(t.FirstHops(to, q))}
	if len(d.GetFirstHops()) == 0 {
		blockers := t.Blockers(to, q)
		d.Reason, d.BlockedBy = whyNone(t, to, q, blockers), Links(blockers)
		return d
	}
	routes := t.Routes(to, q, pathset.Avoid{})
	for _, r := range routes {
		d.Routes = append(d.Routes, route(r))
		if r.Compare(routes[0]) == 0 {
			d.BestHops, d.Class, d.Backup = append(d.BestHops, uint32(r.FirstHop())), r.Class.String(), r.Backup
		}
	}
	return d
}

func route(r pathset.Route) *adminpb.Route {
	return &adminpb.Route{
		FirstHop: uint32(r.FirstHop()), Class: r.Class.String(), Backup: r.Backup,
		Path: Numbers(r.Path), Preference: r.Preference,
	}
}

func whyNone(t *pathset.Table, to region.ASN, q pathset.Query, blockers []region.Link) string {
	switch {
	case to == t.Self():
		return "it is the AS itself"
	case !t.Graph().Has(to):
		return "it is not in the graph"
	case len(blockers) > 0:
		return blockedBy(blockers, "down")
	case q.NoBackup && t.Reaches(to, pathset.Query{Arrival: q.Arrival}):
		return "every valid path uses a backup link"
	case q.Arrival != pathset.Up && t.Reaches(to, pathset.Query{NoBackup: q.NoBackup}):
		return fmt.Sprintf("traffic that arrives in state %v may take none of the paths that the AS's own traffic has",
			q.Arrival)
	case connected(t.Graph(), t.Self(), to):
		return "links join the two, but every path over them has a valley or crosses a peering that does not carry it"
	}
	return "no chain of links joins the two"
}

func blockedBy(links []region.Link, state string) string {
	if len(links) == 1 {
		return fmt.Sprintf("every valid path needs link %v, which is %s", links[0], state)
	}
	return fmt.Sprintf("every valid path needs one of the links %s, which are %s", Some(links), state)
}

// noteDrained rewords the reason of a destination that drained links help to cut off.
func noteDrained(d *adminpb.Destination, failures []*adminpb.Failure) {
	drained := map[region.Link]bool{}
	for _, f := range failures {
		if f.GetDrained() {
			drained[linkFromProto(f.GetLink())] = true
		}
	}
	var blockers []region.Link
	count := 0
	for _, l := range d.GetBlockedBy() {
		blockers = append(blockers, linkFromProto(l))
		if drained[linkFromProto(l)] {
			count++
		}
	}
	switch count {
	case 0:
	case len(blockers):
		d.Reason = blockedBy(blockers, "drained")
	default:
		d.Reason = blockedBy(blockers, "down or drained")
	}
}

func connected(g *region.Graph, a, b region.ASN) bool {
	from, _ := g.Index(a)
	to, _ := g.Index(b)
	seen, work := make([]bool, g.Len()), []region.Index{from}
	for at := 0; at < len(work); at++ {
		for n := range g.Neighbors(work[at]) {
			if !seen[n] {
				seen[n], work = true, append(work, n)
			}
		}
	}
	return seen[to]
}

// Blocker returns the first link of a path that the table counts as down for it, and
// the exit by which the path has left the cluster before that link, if it has.
func Blocker(t *pathset.Table, path []region.ASN) (region.Link, pathset.Exit, bool) {
	var exit pathset.Exit
	for i := 1; i < len(path); i++ {
		l := region.NewLink(path[i-1], path[i])
		if slices.Contains(t.View().Down, l) || slices.Contains(t.View().Reports[exit], l) {
			return l, exit, true
		}
		if rel, _ := t.Graph().Rel(path[i-1], path[i]); exit.To == 0 && !rel.Lateral() {
			exit = pathset.Exit{From: path[i-1], To: path[i]}
		}
	}
	return region.Link{}, pathset.Exit{}, false
}

// Reachable counts the other ASes that a table, which may be nil, reaches. That takes time in a large graph.
func Reachable(t *pathset.Table) uint32 {
	if t == nil {
		return 0
	}
	return uint32(t.Reachable(pathset.Query{}))
}
