package pathset

import "github.com/dtia-routing/dtia/region"

// Table is FH(X) under one View, for every arrival state, with and without
// backup arcs.
type Table struct {
	origin
	view  View
	exits []exitArc // by lane
	// all and primary are the same propagation if the graph has no backup arc.
	all, primary *propagation
	best         *bestCache
	ranking      *ranking // nil without preferences
}

type exitArc struct {
	arc
	rel region.Rel
}

// Compute returns the table of an AS. It fails if the graph lacks the AS or has
// a provider cycle.
func Compute(g *region.Graph, self region.ASN, view View) (*Table, error) {
	o, err := newOrigin(g, self)
	if err != nil {
		return nil, err
	}
	t := &Table{origin: o, view: view, best: new(bestCache)}
	lanes := t.numberExits()
	c := new(cuts).with(o.edits(View{}, view, lanes.of))
	t.all = filled(o, Query{}, lanes, c)
	t.primary = t.all
	if g.Count(region.P2PBkup) > 0 {
		t.primary = filled(o, Query{NoBackup: true}, lanes, c)
	}
	return t, nil
}

// numberExits gives a lane to each exit that leads to a transit AS. The others
// reach only the neighbour itself and share the plain lane.
func (t *Table) numberExits() laneMap {
	t.exits = make([]exitArc, 1)
	for _, m := range t.cluster {
		for n, rel := range t.g.Neighbors(m) {
			if t.isExit(m, rel) && t.h.Rank(n) >= 0 {
				t.exits = append(t.exits, exitArc{arc{m, n}, rel})
			}
		}
	}
	lanes := make(laneMap, len(t.exits))
	for at, e := range t.exits[1:] {
		lanes[e.arc] = at + 1
	}
	return lanes
}

// Update returns the table under another View, at a cost that follows the
// part of the graph beyond the links that differ. It leaves t as it is.
func (t *Table) Update(view View) *Table {
	edits := t.edits(t.view, view, t.all.lanes.of)
	next := *t
	next.view = view
	if len(edits) == 0 {
		return &next
	}
	c, changed := t.all.cuts.with(edits), make([]arc, len(edits))
	for i, e := range edits {
		changed[i] = e.link
	}
	next.best = new(bestCache)
	next.all = t.all.refilled(c, changed)
	next.primary = next.all
	if t.primary != t.all {
		next.primary = t.primary.refilled(c, changed)
	}
	return &next
}

// Graph returns the graph that the table was computed on.
func (t *Table) Graph() *region.Graph { return t.g }

// Self returns X, the AS that the paths start from.
func (t *Table) Self() region.ASN { return t.g.ASN(t.self) }

// View returns the failures that the table takes into reportState.
func (t *Table) View() View { return t.view }
