package pathset

import (
	"iter"
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/linkset"
	"github.com/dtia-routing/dtia/region"
)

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

// leadingTo returns the crossings that lead on, in the static graph, to one of the targets.
func (r reach) leadingTo(targets []region.Index, crossings []crossing) linkset.Set {
	if len(targets) == 0 {
		return nil
	}
	slices.Sort(targets)
	var links []region.Link
	var toward *ancestry
	for _, x := range crossings {
		if !holds(targets, x.as) {
			if toward == nil {
				toward = newAncestry(r.g, r.NoBackup, targets...)
			}
			if !toward.leadsFrom(x.position) {
				continue
			}
		}
		links = append(links, x.link)
	}
	return linkset.Of(links)
}

// crossings returns those among some cuts.
func (r reach) crossings(cuts iter.Seq[*cut]) []crossing {
	var found []crossing
	for c := range cuts {
		link := c.link
		rel, _ := r.g.Between(link.tail, link.head)
		if rel == region.P2PBkup && r.NoBackup {
			continue
		}
		for _, e := range []exitArc{{link, rel}, {arc{link.head, link.tail}, rel.Reverse()}} {
			// Only ascending paths take these arcs, and that is known without any row.
			if (e.rel == region.C2P || e.rel == region.P2P) && !r.inside(e.tail) && !r.ascent.has(e.tail) {
				continue
			}
			if next, ok := r.state(e.tail).Next(e.rel); ok && next < r.state(e.head) {
				found = append(found, crossing{r.linkOf(link), position{e.head, next}})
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
	for at := 0; at < len(work); at++ { //nolint:intrange // The list grows.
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
