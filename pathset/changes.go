package pathset

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// ReachChanges returns, ascending, the ASes that only old reaches and those that
// only now reaches. A nil table reaches none. For two tables of one AS and one
// graph, it looks only at the ASes that their Views can affect.
func ReachChanges(old, now *Table, q Query) (lost, gained []region.ASN) {
	if old == now {
		return nil, nil
	}
	before, after := newReachTest(old, q), newReachTest(now, q)
	if old == nil || now == nil || old.g != now.g || old.self != now.self {
		return before.allWithout(after), after.allWithout(before)
	}
	for _, d := range candidates(before, after) {
		switch was, is := before.reaches(d), after.reaches(d); {
		case was && !is:
			lost = append(lost, now.g.ASN(d))
		case is && !was:
			gained = append(gained, now.g.ASN(d))
		}
	}
	return lost, gained
}

// reachTest answers Table.Reaches many times for one Query.
type reachTest struct {
	*propagation
	table *Table
	query Query
	// allowed holds the lanes that the Query's traffic may take.
	allowed, scratch mask
}

func newReachTest(t *Table, q Query) *reachTest {
	if t == nil {
		return nil
	}
	r := &reachTest{propagation: t.all, table: t, query: q, scratch: t.newMask()}
	r.allowed = make(mask, r.lanes.words())
	if q.NoBackup {
		r.propagation = t.primary
	}
	for lane, e := range t.exits {
		_, ok := q.Arrival.Next(e.rel)
		if lane != plainLane && ok && (e.tail == t.self || q.Arrival != Peered) {
			r.allowed.set(lane)
		}
	}
	return r
}

// descends reports whether paths can go on from a transit AS to its customers.
func (r *reachTest) descends(i region.Index) bool {
	for word, lanes := range r.rowOf(i) {
		if lanes&r.allowed[word] != 0 {
			return true
		}
	}
	for _, lane := range r.tailOf(i) {
		if r.allowed.has(int(lane)) {
			return true
		}
	}
	return i == r.self || r.query.Arrival != Peered && r.inside(i)
}

func (r *reachTest) reaches(d region.Index) bool {
	switch {
	case d == r.self:
		return false
	case r.h.Rank(d) >= 0:
		return r.descends(d)
	}
	for _, p := range r.g.Heads(d, region.C2P) {
		if r.descends(p) && r.cuts.at(d, p) == nil {
			return true
		}
	}
	return r.table.reaches(d, r.query, r.scratch)
}

// allWithout returns all that r reaches and other does not. Either may be nil.
func (r *reachTest) allWithout(other *reachTest) (only []region.ASN) {
	if r == nil {
		return nil
	}
	for d := range region.Index(r.g.Len()) {
		if !r.reaches(d) {
			continue
		}
		if other != nil {
			if there, ok := other.g.Index(r.g.ASN(d)); ok && other.reaches(there) {
				continue
			}
		}
		only = append(only, r.g.ASN(d))
	}
	return only
}

// climbsUp reports whether paths reach an AS of the ascent in state Up, and so can go on to its peers.
func (r *reachTest) climbsUp(i region.Index) bool {
	at := r.ascent.position(i)
	return at >= 0 && !r.ascent.at(at).up.empty()
}

// candidates returns, ascending, each AS that one table may reach and the other not.
//
// A transit AS is reached exactly if paths descend from it. A stub with no link in
// either View is reached exactly if paths descend from one of its providers, or
// reach one of its peers in state Up. So nothing else can differ.
func candidates(a, b *reachTest) []region.Index {
	var found []region.Index
	check := func(i region.Index) {
		if a.descends(i) != b.descends(i) {
			found = append(append(found, i), a.g.Heads(i, region.P2C)...)
		}
	}
	order := a.h.Order()
	for page, rows := range a.rows.pages {
		if !a.rows.shares(&b.rows, page) && (a.rows.tails != nil || !slices.Equal(rows, b.rows.pages[page])) {
			for _, i := range order[page*rowsPerPage : min((page+1)*rowsPerPage, len(order))] {
				check(i)
			}
		}
	}
	for _, member := range a.cluster {
		if member != a.self {
			check(member)
		}
	}
	noteEnds := func(links []region.Link) {
		for _, l := range links {
			if link, ok := a.arcOf(l.A, l.B); ok {
				found = append(found, link.tail, link.head)
			}
		}
	}
	for _, r := range []*reachTest{a, b} {
		for at := 0; a.ascent != b.ascent && at < r.ascent.len(); at++ {
			if i := r.ascent.at(at).as; a.climbsUp(i) != b.climbsUp(i) {
				found = append(found, a.g.Heads(i, region.P2P)...)
			}
		}
		noteEnds(r.table.view.Down)
		for _, report := range r.table.view.Reports {
			noteEnds(report)
		}
	}
	slices.Sort(found)
	return slices.Compact(found)
}
