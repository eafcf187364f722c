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
	ranking      *ranking // nil without preferences
	// Both go by arrival state.
	graded  *[unreached]gradeCache
	lineage *[unreached]lineage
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
	return newTable(o, view, fewLanes), nil
}

// newTable gives the table tails only if it has more than few lanes.
func newTable(o origin, view View, few int) *Table {
	t := &Table{origin: o, view: view, graded: new([unreached]gradeCache), lineage: new([unreached]lineage)}
	lanes, words := t.numberExits(few)
	c := new(cuts).with(o.edits(View{}, view, lanes.of))
	t.all = filled(o, Query{}, lanes, words, c)
	t.primary = t.all
	if o.g.Count(region.P2PBkup) > 0 {
		t.primary = filled(o, Query{NoBackup: true}, lanes, words, c)
	}
	return t
}

// numberExits gives a lane to each exit that leads to a transit AS. The others
// reach only the neighbour itself and share the plain lane. It also returns the
// length of a mask: enough for the lanes that reach far, which come first.
func (t *Table) numberExits(few int) (lanes laneMap, words int) {
	var exits []exitArc
	for _, m := range t.cluster {
		for n, rel := range t.g.Neighbors(m) {
			if t.h.Rank(n) >= 0 && t.isExit(m, rel) {
				exits = append(exits, exitArc{arc{m, n}, rel})
			}
		}
	}
	var far mask
	if len(exits) > few {
		far = farReaching(t.h)
	}
	t.exits = make([]exitArc, 1, len(exits)+1)
	near := exits[:0]
	for _, e := range exits {
		if far == nil || e.rel == region.C2P || far.has(t.h.Rank(e.head)) {
			t.exits = append(t.exits, e)
		} else {
			near = append(near, e)
		}
	}
	words = (len(t.exits) + 63) / 64
	t.exits = append(t.exits, near...)
	lanes = make(laneMap, len(t.exits))
	for at, e := range t.exits[1:] {
		lanes[e.arc] = at + 1
	}
	return lanes, words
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
	c, changed := t.all.cuts.with(edits), linksOf(edits)
	next.graded = new([unreached]gradeCache)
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

// View returns the failures that the table takes into account.
func (t *Table) View() View { return t.view }
