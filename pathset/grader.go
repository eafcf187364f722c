package pathset

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// grader grades routes for one arrival state, either with or without backup arcs.
// This file has how routes begin. gradePass and reverseSearch carry them on.
type grader struct {
	*propagation
	unions
	t       *Table
	arrival State
	// toMember holds, by position in the cluster, the shortest routes of lateral arcs only.
	toMember []grade
}

// graders returns one without backup arcs and, if the graph has any, one with.
func (t *Table) graders(arrival State) []*grader {
	all := []*grader{t.newGrader(t.primary, arrival)}
	if t.all != t.primary {
		all = append(all, t.newGrader(t.all, arrival))
	}
	return all
}

func (t *Table) newGrader(s *propagation, arrival State) *grader {
	r := &grader{s, unions{}, t, arrival, make([]grade, len(s.cluster))}
	if arrival == Peered {
		return r
	}
	for work := []region.Index{s.self}; len(work) > 0; work = work[1:] {
		from := r.toMember[s.member(work[0])]
		s.laterals(work[0], func(n region.Index, c *cut) {
			to := &r.toMember[s.member(n)]
			if c.isDown() || to.via != nil && to.arcs <= from.arcs {
				return
			}
			if to.via == nil {
				preference := t.preference(exitArc{}, LateralDown)
				*to = grade{via: &choice{tier: tierOf(preference, LateralDown, int(from.arcs+1))}, arcs: from.arcs + 1}
				work = append(work, n)
			}
			to.via.hops = union(to.via.hops, r.hopsTo(arc{work[0], n}))
		})
	}
	return r
}

// hopsTo returns the first hops of the shortest routes to an arc from a member.
func (r *grader) hopsTo(a arc) []region.ASN {
	if a.tail == r.self {
		return r.g.ASNs()[a.head : a.head+1 : a.head+1]
	}
	return r.toMember[r.member(a.tail)].hops()
}

// exitTier returns the tier of the routes that take an exit, and their arcs as far as
// its head. It returns no arcs if the traffic may not take it, or does not get to it.
func (r *grader) exitTier(e exitArc) (_ tier, arcs int32) {
	state, allowed := r.arrival.Next(e.rel)
	before := r.toMember[r.member(e.tail)]
	class := LateralUp
	switch {
	case !allowed || e.tail != r.self && before.via == nil:
		return 0, 0
	case e.tail == r.self:
		class = classOf(e.rel, state)
	case e.rel == region.P2C:
		class = LateralDown
	}
	return tierOf(r.t.preference(e, class), class, int(before.arcs)), before.arcs + 1
}

// byExit grades the routes that end with an exit.
func (r *grader) byExit(e exitArc) grade {
	tier, arcs := r.exitTier(e)
	if arcs == 0 || r.cuts.at(e.tail, e.head).isDown() {
		return grade{}
	}
	via := &choice{tier: tier, hops: r.hopsTo(e.arc)}
	if r.h.Rank(e.head) >= 0 {
		via.lanes = []int32{int32(r.lanes[e.arc])}
	}
	return grade{via: via, arcs: arcs}
}

// choose returns the choice of some lanes of one tier.
func (r *grader) choose(tier tier, lanes []int32) *choice {
	via := &choice{tier: tier, lanes: lanes}
	for _, lane := range lanes {
		via.hops = append(via.hops, r.hopsTo(r.t.exits[lane].arc)...)
	}
	slices.Sort(via.hops)
	via.hops = slices.Clip(slices.Compact(via.hops))
	return via
}

// bestGrade returns the grade of a destination, given how each grader finds that of
// the routes which leave the cluster. The result is never a bound.
func bestGrade(graders []*grader, d region.Index, leaving func(at int) grade) grade {
	for at, r := range graders {
		if d == r.self {
			break
		}
		best := leaving(at)
		if member := r.member(d); member >= 0 {
			best = r.better(best, r.toMember[member])
		}
		if best.bound {
			return r.t.gradeRoutes(d, r.arrival)
		}
		if best.via != nil {
			best.backup = at > 0
			return best
		}
	}
	return grade{}
}

// gradeRoutes searches a route through each first hop, which is slow.
func (t *Table) gradeRoutes(d region.Index, arrival State) grade {
	routes := t.Routes(t.g.ASN(d), Query{Arrival: arrival}, Avoid{})
	if len(routes) == 0 {
		return grade{}
	}
	best := routes[0]
	via := &choice{tier: tierOf(best.Preference, best.Class, best.Laterals)}
	for _, r := range routes {
		if r.Compare(best) == 0 {
			via.hops = append(via.hops, r.FirstHop())
		}
	}
	return grade{via: via, arcs: int32(best.Hops()), backup: best.Backup}
}
