package pathset

import (
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/linkset"
	"github.com/dtia-routing/dtia/region"
)

// reportState is the report for one Query, with what it takes to amend it. While
// changed is empty and invalid is not set, links holds exactly the crossings that
// lead on, in the static graph, to an AS that X has lost.
//
// A crossing into an AS that X does not reach is unconditional: it stays in the
// report until something changes above that AS. Any other is conditional: it is in
// the report only while some lost AS lies beyond it, however far.
type reportState struct {
	Query
	links       linkset.Set
	conditional []crossing
	// changed holds the links whose cuts have changed since. If invalid is set, too many have.
	changed []arc
	invalid bool
}

// Past these, working a report out afresh is about as quick as amending it.
const (
	maxChanged  = 64
	maxConeArcs = 4096
)

func (a *reportState) note(link arc) {
	a.invalid = a.invalid || len(a.changed) == maxChanged
	if !a.invalid {
		a.changed = append(a.changed, link)
	}
}

func (a *reportState) settle(r reach) {
	if a.invalid || r.cuts.count <= len(a.changed) || !a.amend(r) {
		crossings := r.crossings(r.cuts.all())
		conditional := slices.DeleteFunc(slices.Clone(crossings), r.unconditional)
		a.links, a.conditional = r.leadingTo(r.firstLost(crossings), crossings), slices.Clone(conditional)
	}
	a.changed, a.invalid = a.changed[:0], false
}

func (r reach) unconditional(x crossing) bool { return r.state(x.as) == unreached }

// amend looks again only at the links of the ASes below the changed ones. It
// reports false if the change may matter elsewhere.
func (a *reportState) amend(r reach) bool {
	heads, local := r.beyond(a.changed)
	if !local {
		return false
	}
	cone, near, small := r.cone(heads)
	if !small {
		return false
	}
	if len(a.conditional) > 0 && len(cone) > 0 {
		toward := newAncestry(r.g, r.NoBackup, cone...)
		if slices.ContainsFunc(a.conditional, func(x crossing) bool { return toward.leadsFrom(x.position) }) {
			return false
		}
	}
	var in, out []region.Link
	for _, x := range r.crossings(slices.Values(near)) {
		if !r.unconditional(x) {
			return false
		}
		in = append(in, x.link)
	}
	for _, c := range near {
		out = append(out, r.linkOf(c.link))
	}
	for _, link := range a.changed {
		// A changed link that still has a cut is near, or is no crossing now and was none.
		if r.cuts.at(link.tail, link.head) == nil {
			out = append(out, r.linkOf(link))
		}
	}
	in = linkset.Of(in)
	a.links = linkset.Union(linkset.Without(a.links, linkset.Without(linkset.Of(out), in)), in)
	return true
}

// cone returns the ASes to which paths descend from some, those included, and the
// cuts of their links. It gives up if they have more than maxConeArcs.
func (r reach) cone(from []region.Index) (cone []region.Index, near []*cut, small bool) {
	seen, arcs := map[region.Index]bool{}, 0
	enter := func(i region.Index) {
		if !seen[i] {
			seen[i], cone = true, append(cone, i)
			arcs += r.g.Degree(i)
		}
	}
	for _, i := range from {
		enter(i)
	}
	for at := 0; at < len(cone); at++ { //nolint:intrange // The list grows.
		if arcs > maxConeArcs {
			return nil, nil, false
		}
		for n, rel := range r.g.Neighbors(cone[at]) {
			if c := r.cuts.at(cone[at], n); c != nil {
				near = append(near, c)
			}
			if _, descends := Down.Next(rel); descends {
				enter(n)
			}
		}
	}
	return cone, near, true
}
