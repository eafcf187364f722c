package pathset

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// gradePass grades ASes in hierarchy order, by the recurrence that fills a table's rows: an AS's
// grade is the best of its exits' and, one arc longer, of its providers', lateral neighbours' and peers'.
//
// A grade holds only the best lanes. If reports stop them all at a link, some worse lane may
// still cross it, so what crosses is a bound. An AS where a bound wins is graded by a search.
type gradePass struct {
	*grader
	// transit holds, by rank, the grades of the routes that have left X's cluster.
	transit []grade
	// up and ascending hold, by position in the ascent, those that arrive in state Up, and with D=1.
	up, ascending []grade
	// upTier is the best tier of a route that ascends.
	upTier tier
}

func newGradePass(r *grader, transit []grade) *gradePass {
	p := &gradePass{grader: r, transit: transit}
	p.up, p.ascending = make([]grade, r.ascent.len()), make([]grade, r.ascent.len())
	seen := make([][Across + 1]int32, r.ascent.len())
	for _, m := range r.cluster {
		for _, provider := range r.g.Heads(m, region.C2P) {
			if first := r.byExit(exitArc{arc{m, provider}, region.C2P}); first.via != nil {
				p.upTier = max(p.upTier, first.via.tier)
				p.climb(provider, first, seen)
			}
		}
	}
	return p
}

// climb is a breadth-first search of the ascent for one lane. It marks positions in seen with that lane.
func (p *gradePass) climb(provider region.Index, first grade, seen [][Across + 1]int32) {
	type visit struct {
		as   region.Index
		arcs int32
	}
	var work []visit
	lane := first.via.lanes[0]
	arrive := func(i region.Index, state State, arcs int32) {
		at, now := p.ascent.position(i), grade{via: first.via, arcs: arcs}
		if state == Up && seen[at][Up] != lane {
			seen[at][Up], p.up[at] = lane, p.better(p.up[at], now)
		}
		if seen[at][Across] != lane {
			seen[at][Across], p.ascending[at] = lane, p.better(p.ascending[at], now)
			work = append(work, visit{i, arcs})
		}
	}
	arrive(provider, Up, first.arcs)
	for at := 0; at < len(work); at++ { //nolint:intrange // The list grows.
		from := work[at]
		for _, n := range p.g.Heads(from.as, region.C2P) {
			if !p.cuts.at(from.as, n).stops(int(lane)) {
				arrive(n, Up, from.arcs+1)
			}
		}
		p.laterals(from.as, func(n region.Index, c *cut) {
			if !c.stops(int(lane)) {
				arrive(n, Across, from.arcs+1)
			}
		})
	}
}

// cross returns the better of best and of the routes that go on from another AS by one link.
func (p *gradePass) cross(best, from grade, link arc) grade {
	from.arcs++
	if from.via == nil || best.via != nil && best.compare(from) < 0 {
		return best
	}
	c := p.cuts.at(link.tail, link.head)
	switch {
	case c.isDown():
		return best
	case c != nil && !from.bound:
		switch lanes := c.passing(from.via.lanes); len(lanes) {
		case len(from.via.lanes):
		case 0:
			from.arcs, from.bound = from.arcs+1, true
		default:
			from.via = p.choose(from.via.tier, lanes)
		}
	}
	return p.better(best, from)
}

// descending grades the routes that reach i by a p2c arc.
func (p *gradePass) descending(i region.Index) (best grade) {
	for _, provider := range p.g.Heads(i, region.C2P) {
		rank := p.h.Rank(provider)
		if p.clusterRank >= 0 && uint(rank-p.clusterRank) < uint(len(p.cluster)) {
			best = p.better(best, p.byExit(exitArc{arc{provider, i}, region.P2C}))
		}
		// Most links end at a stub and have no cut, so the usual cases of cross are spelled out.
		switch from := &p.transit[rank]; {
		case from.via == nil || from.via == best.via && from.arcs >= best.arcs:
		case best.via == nil && p.cuts.at(provider, i) == nil:
			best = grade{via: from.via, arcs: from.arcs + 1, bound: from.bound}
		default:
			best = p.cross(best, *from, arc{provider, i})
		}
	}
	return best
}

// finish returns i's grade, given that of the routes which descend to it.
func (p *gradePass) finish(i region.Index, best grade) grade {
	if at := p.ascent.position(i); at >= 0 {
		best = p.better(best, p.ascending[at])
	}
	if peers := p.g.Heads(i, region.P2P); len(peers) > 0 && p.arrival.D() == Ascending {
		if holds(peers, p.self) {
			best = p.better(best, p.byExit(exitArc{arc{p.self, i}, region.P2P}))
		}
		if best.via == nil || best.via.tier <= p.upTier {
			p.ascent.among(peers, func(n region.Index) { best = p.cross(best, p.up[p.ascent.position(n)], arc{n, i}) })
		}
	}
	if best.bound {
		return p.search(i)
	}
	return best
}

// settle grades the members of a cluster, once their providers are graded.
func (p *gradePass) settle(cluster []region.Index) {
	of := func(i region.Index) *grade { return &p.transit[p.h.Rank(i)] }
	for _, i := range cluster {
		if i != p.self {
			*of(i) = p.descending(i)
		}
	}
	if len(cluster) > 1 {
		for work := slices.Clone(cluster); len(work) > 0; work = work[1:] {
			p.laterals(work[0], func(n region.Index, _ *cut) {
				if now := p.cross(*of(n), *of(work[0]), arc{work[0], n}); now != *of(n) {
					*of(n), work = now, append(work, n)
				}
			})
		}
	}
	for _, i := range cluster {
		if i != p.self {
			*of(i) = p.finish(i, *of(i))
		}
	}
}

// gradeOf returns the grade of any AS, once the transit ASes are settled.
func (p *gradePass) gradeOf(i region.Index) grade {
	if rank := p.h.Rank(i); rank >= 0 {
		return p.transit[rank]
	}
	return p.finish(i, p.descending(i))
}
