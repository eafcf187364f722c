package pathset

import (
	"cmp"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// Class is the kind of a route, by how it begins.
type Class uint8

// The classes, best first.
const (
	Customer    Class = iota
	LateralDown       // lateral arcs, then a customer or nothing more
	Peer
	Provider
	LateralUp // lateral arcs, then a provider
)

// String returns the class as customer, lateral-down, peer, provider or lateral-up.
func (c Class) String() string {
	return [...]string{"customer", "lateral-down", "peer", "provider", "lateral-up", "invalid"}[min(c, LateralUp+1)]
}

// Route is the best path through one first hop.
type Route struct {
	// Path runs from X to the destination, both included.
	Path  []region.ASN
	Class Class
	// Backup says that the path has a p2pbkup arc.
	Backup bool
	// Laterals counts the lateral arcs that the path begins with.
	Laterals int
	// Preference is 0 unless the table has Preferences. Higher wins.
	Preference uint32
}

// FirstHop returns the neighbour that the route begins with.
func (r Route) FirstHop() region.ASN { return r.Path[1] }

// Hops returns the number of arcs.
func (r Route) Hops() int { return len(r.Path) - 1 }

// Compare ranks routes for forwarding, the better one first: no backup arc,
// then preference, then class, then fewer leading lateral arcs, then fewer
// hops. Routes that compare equal share the load.
func (r Route) Compare(o Route) int {
	if r.Backup != o.Backup {
		if o.Backup {
			return -1
		}
		return 1
	}
	return cmp.Or(cmp.Compare(o.Preference, r.Preference), cmp.Compare(r.Class, o.Class),
		cmp.Compare(r.Laterals, o.Laterals), cmp.Compare(r.Hops(), o.Hops()))
}

// Avoid names what a route must keep clear of, besides the table's failures.
type Avoid struct {
	ASes  []region.ASN
	Links []region.Link
}

// Routes returns the best route through each first hop to a destination, the
// best first and ties by the hop's number.
func (t *Table) Routes(to region.ASN, q Query, avoid Avoid) []Route {
	d, ok := t.g.Index(to)
	if !ok {
		return nil
	}
	s := search{t: t, to: d, avoid: map[region.Index]bool{}, down: map[arc]bool{}}
	for _, a := range avoid.ASes {
		if i, ok := t.g.Index(a); ok {
			s.avoid[i] = true
		}
	}
	for _, l := range avoid.Links {
		if a, ok := t.arcOf(l.A, l.B); ok {
			s.down[undirected(a.tail, a.head)] = true
		}
	}
	return s.routes(t.hopArcs(d, q), q)
}

// hopArcs returns the arcs from X to the first hops of d.
func (t *Table) hopArcs(d region.Index, q Query) []exitArc {
	var hops []exitArc
	t.firstHops(d, q, t.newMask(), func(e exitArc) bool {
		hops = append(hops, e)
		return true
	})
	return hops
}

func (s *search) routes(hops []exitArc, q Query) []Route {
	var routes []Route
	for _, hop := range hops {
		route, ok := s.route(hop, Query{q.Arrival, true})
		if !ok && !q.NoBackup && s.t.primary != s.t.all {
			route, ok = s.route(hop, q)
		}
		if ok {
			routes = append(routes, route)
		}
	}
	slices.SortFunc(routes, func(a, b Route) int {
		return cmp.Or(a.Compare(b), cmp.Compare(a.FirstHop(), b.FirstHop()))
	})
	return routes
}

// route returns the best route through a hop. If q allows backup arcs, the
// caller has found that there is no route without.
func (s *search) route(hop exitArc, q Query) (Route, bool) {
	if hop.rel == region.P2PBkup && q.NoBackup {
		return Route{}, false
	}
	state, _ := q.Arrival.Next(hop.rel)
	states := []State{state}
	if state == Across {
		states = []State{Down, Across}
	}
	for _, state := range states {
		first := s.extend(s.t.start(q.Arrival), position{hop.head, state}, hop.rel)
		if first == nil {
			break
		}
		if end := s.complete(first, nil, q.NoBackup, fewerLaterals); end != nil {
			class := classOf(hop.rel, state)
			return Route{end.path(s.t.g), class, !q.NoBackup, end.laterals, s.t.preference(hop, class)}, true
		}
	}
	return Route{}, false
}

func classOf(first region.Rel, after State) Class {
	if first.Lateral() && after == Down {
		return LateralDown
	}
	return [...]Class{Up: Provider, Across: LateralUp, Down: Customer, Peered: Peer}[after]
}
