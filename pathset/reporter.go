package pathset

import (
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/linkset"
	"github.com/dtia-routing/dtia/region"
)

// Reporter works out what an AS must announce down as its View changes. It needs
// no Table, and a change costs what lies beyond the changed links, however many
// others are down. It is not safe for concurrent use.
type Reporter struct {
	origin
	view View
	// lanes numbers only the exits that have had a report. A hub's others all share the plain lane.
	lanes laneMap
	rels  []region.Rel // the label of each lane, from lane 1
	cuts  *cuts
	// reports holds one for each Query that has been asked about.
	reports []reportState
}

// NewReporter returns the Reporter of an AS that knows of no failure. Like
// Compute, it fails if the graph lacks the AS or has a provider cycle.
func NewReporter(g *region.Graph, self region.ASN) (*Reporter, error) {
	o, err := newOrigin(g, self)
	if err != nil {
		return nil, err
	}
	return &Reporter{origin: o}, nil
}

// Update replaces what the AS knows.
func (r *Reporter) Update(view View) {
	// Lanes are not given back one by one.
	if len(r.lanes) > 2*len(view.Reports)+32 || len(view.Down)+len(view.Reports) == 0 {
		*r = Reporter{origin: r.origin}
	}
	edits := r.edits(r.view, view, r.laneOf)
	r.view = view
	if len(edits) == 0 {
		return
	}
	if r.cuts == nil {
		r.cuts = new(cuts)
	}
	r.cuts = r.cuts.with(edits)
	for i := range r.reports {
		a := &r.reports[i]
		for _, e := range edits {
			if e.lane == allLanes || r.mayTake(a.Arrival, e.lane) {
				a.note(e.link)
			}
		}
	}
}

// laneOf returns the lane of an exit, which it gets on first use.
func (r *Reporter) laneOf(exit arc) int {
	if lane, ok := r.lanes[exit]; ok {
		return lane
	}
	rel, ok := r.g.Between(exit.tail, exit.head)
	if !ok || !r.isExit(exit.tail, rel) {
		return plainLane
	}
	if r.lanes == nil {
		r.lanes = laneMap{}
	}
	r.rels = append(r.rels, rel)
	r.lanes[exit] = len(r.rels)
	return len(r.rels)
}

// mayTake reports whether the exit of a lane can be open to a path that arrives in some state.
func (r *Reporter) mayTake(arrival State, lane int32) bool {
	_, ok := arrival.Next(r.rels[lane-1])
	return ok
}

// Report returns, sorted, the links that the AS must announce down to the
// neighbours whose paths reach it in the given state: those of the View's links
// that lie at the edge of what it still reaches and lead on to a lost
// destination, with or without backup arcs. It is empty if nothing is lost.
// The caller must not change it.
func (r *Reporter) Report(arrival State) []region.Link {
	if r.cuts == nil {
		return nil
	}
	links := r.settled(Query{Arrival: arrival})
	if r.g.Count(region.P2PBkup) > 0 {
		links = linkset.Union(links, r.settled(Query{Arrival: arrival, NoBackup: true}))
	}
	return links
}

// settled returns the links of a Query's report, brought up to date.
func (r *Reporter) settled(q Query) linkset.Set {
	at := slices.IndexFunc(r.reports, func(a reportState) bool { return a.Query == q })
	if at < 0 {
		at, r.reports = len(r.reports), append(r.reports, reportState{Query: q, invalid: true})
	}
	a := &r.reports[at]
	if a.invalid || len(a.changed) > 0 {
		now := newReach(r.origin, q, r.lanes, r.cuts)
		defer now.release()
		a.settle(now)
	}
	return a.links
}

// Blockers returns, sorted, the known failures that keep X from a destination.
// It is empty if X reaches it, or would not even with every link up.
func (t *Table) Blockers(to region.ASN, q Query) []region.Link {
	d, ok := t.g.Index(to)
	if !ok || d == t.self || t.Reaches(to, q) {
		return nil
	}
	r := Reporter{origin: t.origin}
	r.Update(t.view)
	if r.cuts == nil {
		return nil
	}
	now := newReach(t.origin, q, r.lanes, r.cuts)
	defer now.release()
	return now.leadingTo([]region.Index{d}, now.crossings(r.cuts.all()))
}
