package pathset

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// Report returns, sorted, the links that an AS must announce down to the
// neighbours whose paths reach it in the given state: those of the view's links
// that lie at the edge of what it still reaches and lead on to a lost
// destination, with or without backup arcs. It is empty if nothing is lost.
// Like Compute, it fails if the graph lacks the AS or has a provider cycle.
func Report(g *region.Graph, self region.ASN, view View, arrival State) ([]region.Link, error) {
	o, err := newOrigin(g, self)
	if err != nil {
		return nil, err
	}
	lanes, c := reportedLanes(&o, view, arrival)
	if len(c.byLink) == 0 {
		return nil, nil
	}
	links := explain(o, Query{Arrival: arrival}, lanes, c, reach.firstLost)
	if g.Count(region.P2PBkup) > 0 {
		links = append(links, explain(o, Query{Arrival: arrival, NoBackup: true}, lanes, c, reach.firstLost)...)
	}
	return sortLinks(links), nil
}

// Blockers returns, sorted, the known failures that keep X from a destination.
// It is empty if X reaches it, or would not even with every link up.
func (t *Table) Blockers(to region.ASN, q Query) []region.Link {
	d, ok := t.g.Index(to)
	if !ok || d == t.self || t.Reaches(to, q) {
		return nil
	}
	lanes, c := reportedLanes(&t.origin, t.view, q.Arrival)
	return sortLinks(explain(t.origin, q, lanes, c, func(reach, []crossing) []region.Index { return []region.Index{d} }))
}

func sortLinks(links []region.Link) []region.Link {
	slices.SortFunc(links, region.Link.Compare)
	return slices.Compact(links)
}

// reportedLanes gives a lane only to the exits that have a report and that a
// path in the given state may take. A hub's other exits all share the plain lane.
func reportedLanes(o *origin, view View, arrival State) (laneMap, *cuts) {
	lanes := make(laneMap, len(view.Reports))
	for exit := range view.Reports {
		a, ok := o.arcOf(exit.From, exit.To)
		if !ok || o.member(a.tail) < 0 {
			continue
		}
		rel, ok := o.g.Between(a.tail, a.head)
		state := arrival
		if a.tail != o.self {
			state, _ = arrival.Next(region.P2PAtt)
		}
		if _, allowed := state.Next(rel); ok && allowed && !rel.Lateral() {
			lanes[a] = len(lanes) + 1
		}
	}
	return lanes, newCuts(o, lanes, view)
}

// position is an AS and the state in which a path arrives at it.
type position struct {
	as    region.Index
	state State
}

// crossing is a failed link that leads from where X reaches to where it does not.
type crossing struct {
	link region.Link
	position
}

// explain returns the crossings that lead on, in the static graph, to one of
// the lost ASes that the caller names.
func explain(o origin, q Query, lanes laneMap, c *cuts, lost func(reach, []crossing) []region.Index) []region.Link {
	r := newReach(o, q, lanes, c)
	defer r.release()
	crossings := r.crossings()
	if len(crossings) == 0 {
		return nil
	}
	targets := lost(r, crossings)
	if len(targets) == 0 {
		return nil
	}
	slices.Sort(targets)
	var links []region.Link
	var toward *approach
	for _, x := range crossings {
		if !holds(targets, x.as) {
			if toward == nil {
				toward = newApproach(o.g, q.NoBackup, targets...)
			}
			if !toward.leadsFrom(x.position) {
				continue
			}
		}
		links = append(links, x.link)
	}
	return links
}

func (r reach) crossings() []crossing {
	var found []crossing
	for link := range r.cuts.byLink {
		rel, ok := r.g.Between(link.tail, link.head)
		if !ok || rel == region.P2PBkup && r.NoBackup {
			continue
		}
		for _, e := range []exitArc{{link, rel}, {arc{link.head, link.tail}, rel.Reverse()}} {
			// Only ascending paths take these arcs, and that is known without any row.
			if (e.rel == region.C2P || e.rel == region.P2P) && !r.inside(e.tail) && !r.ascent.has(e.tail) {
				continue
			}
			if next, ok := r.state(e.tail).Next(e.rel); ok && next < r.state(e.head) {
				l := region.NewLink(r.g.ASN(e.tail), r.g.ASN(e.head))
				found = append(found, crossing{l, position{e.head, next}})
			}
		}
	}
	return found
}

// firstLost returns the lost ASes that are the first such on some static path.
// Whatever leads to a lost AS leads to one of these. The search leaves out the
// arcs that X can take anyway: what they lead to is reached, or is a crossing.
func (r reach) firstLost(crossings []crossing) []region.Index {
	var lost []region.Index
	var work []position
	seen := map[position]bool{}
	visit := func(p position) {
		reached := r.state(p.as)
		if reached == unreached {
			p.state = unreached
		} else if p.state >= reached {
			return
		}
		if seen[p] {
			return
		}
		seen[p] = true
		if reached == unreached {
			lost = append(lost, p.as)
		} else {
			work = append(work, p)
		}
	}
	for _, x := range crossings {
		visit(x.position)
	}
	for at := 0; at < len(work); at++ {
		p := work[at]
		for _, rel := range usableRels(r.NoBackup) {
			next, _ := p.state.Next(rel)
			if anyway, _ := r.state(p.as).Next(rel); next < anyway {
				for _, n := range r.g.Heads(p.as, rel) {
					visit(position{n, next})
				}
			}
		}
	}
	return lost
}
