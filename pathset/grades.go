package pathset

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// grades holds the grade of every destination for one arrival state under one View. It is immutable.
type grades struct {
	view View
	// transit holds that of each gradePass.
	transit [2][]grade
	// pages go by Index. Those that no failure touches are shared with later grades.
	pages []*gradePage
}

const gradesPerPage = 256

type gradePage [gradesPerPage]grade

// noRoutes stands for each page in which no destination has ever had a route.
var noRoutes = new(gradePage)

func (all *grades) of(d region.Index) grade {
	return all.pages[uint32(d)/gradesPerPage][uint32(d)%gradesPerPage]
}

// regrade returns the table's grades, given those of the same graph and preferences under
// any other View, or nil. It grades only the ASes below the links in which the Views differ.
func (t *Table) regrade(old *grades, arrival State) *grades {
	stale := t.below(old)
	ties := 0
	if old == nil {
		ties = 4 * len(t.exits)
		old = &grades{pages: slices.Repeat([]*gradePage{noRoutes}, t.g.Len()/gradesPerPage+1)}
	}
	now := &grades{t.view, old.transit, old.pages}
	if stale.empty() {
		return now
	}
	graders, order := t.graders(arrival), t.h.Order()
	passes := make([]*gradePass, len(graders))
	first := slices.IndexFunc(order, func(i region.Index) bool { return stale.has(int(i)) })
	for at, r := range graders {
		if first >= 0 {
			now.transit[at] = make([]grade, len(order))
			copy(now.transit[at], old.transit[at])
		}
		r.unions = make(unions, ties)
		passes[at] = newGradePass(r, now.transit[at])
		for rank := first; rank >= 0 && rank < len(order); rank += len(t.h.Cluster(rank)) {
			if stale.has(int(order[rank])) {
				passes[at].settle(t.h.Cluster(rank))
			}
		}
	}
	now.pages = slices.Clone(old.pages)
	for i := range stale.lanes() {
		d, page := region.Index(i), i/gradesPerPage
		best := bestGrade(graders, d, func(at int) grade { return passes[at].gradeOf(d) })
		if best.same(old.of(d)) {
			continue
		}
		if now.pages[page] == old.pages[page] {
			now.pages[page] = new(*old.pages[page])
		}
		now.pages[page][i%gradesPerPage] = best
	}
	return now
}

// below returns, by Index, the ASes whose grades may differ from old, which may be nil.
// With an AS it holds its customers and its whole cluster.
func (t *Table) below(old *grades) mask {
	stale := make(mask, t.g.Len()/64+1)
	var work []region.Index
	local := false
	if old != nil {
		work, local = t.all.beyond(linksOf(t.edits(old.view, t.view, t.all.lanes.of)))
	}
	if !local {
		for i := range t.g.Len() {
			stale.set(i)
		}
		return stale
	}
	for len(work) > 0 {
		i := work[len(work)-1]
		work = work[:len(work)-1]
		if !stale.has(int(i)) {
			stale.set(int(i))
			for _, rel := range [...]region.Rel{region.P2C, region.P2PAtt, region.P2PBkup} {
				work = append(work, t.g.Heads(i, rel)...)
			}
		}
	}
	return stale
}

// BestChanges returns, ascending, the ASes of now's graph whose best routes have other first
// hops or another rank in old. If old is nil, or of another AS or graph, it returns them all.
// It ranks every destination in both tables. After an Update that costs what lies below
// the links that differ.
func BestChanges(old, now *Table, arrival State) []region.ASN {
	if old == nil || old.g != now.g || old.self != now.self {
		return slices.Clone(now.g.ASNs())
	}
	var changed []region.ASN
	before, after := old.allGrades(arrival), now.allGrades(arrival)
	for page, was := range before.pages {
		for at := 0; at < gradesPerPage && was != after.pages[page]; at++ {
			if !was[at].same(after.pages[page][at]) {
				changed = append(changed, now.g.ASN(region.Index(page*gradesPerPage+at)))
			}
		}
	}
	return changed
}
