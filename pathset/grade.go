package pathset

import (
	"cmp"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// tier is all of a route's rank that its exit decides: preference, class and leading lateral arcs. Higher wins.
type tier uint64

func tierOf(preference uint32, class Class, laterals int) tier {
	const most = 1<<28 - 1
	return tier(preference)<<32 | tier(LateralUp-class)<<28 | tier(most-laterals)
}

// choice is a set of lanes of one tier, with the first hops that lead to them. Both
// lists ascend. It is immutable, and many destinations share one.
type choice struct {
	tier  tier
	lanes []int32
	hops  []region.ASN
}

// grade describes the best routes to an AS. The zero grade says that there is none.
type grade struct {
	via  *choice
	arcs int32
	// bound says that the grade is not known, only that no route has a better tier or,
	// in that tier, fewer arcs.
	bound  bool
	backup bool
}

// compare puts the better grade first, and a bound before what it may tie with. Neither is zero.
func (a grade) compare(b grade) int {
	switch {
	case a.backup != b.backup:
		return firstIf(b.backup)
	case a.via.tier != b.via.tier:
		return firstIf(a.via.tier > b.via.tier)
	case a.arcs != b.arcs:
		return firstIf(a.arcs < b.arcs)
	case a.bound != b.bound:
		return firstIf(a.bound)
	}
	return 0
}

func firstIf(first bool) int {
	if first {
		return -1
	}
	return 1
}

// same reports whether two grades have the same rank and the same first hops.
func (a grade) same(b grade) bool {
	return a == b || a.via != nil && b.via != nil && a.compare(b) == 0 && slices.Equal(a.via.hops, b.via.hops)
}

func (a grade) hops() []region.ASN {
	if a.via == nil {
		return nil
	}
	return a.via.hops
}

// unions remembers the union of each pair of choices that have tied.
type unions map[[2]*choice]*choice

// better returns the better of two grades, or if they tie, one with the lanes of both.
func (u unions) better(a, b grade) grade {
	if a.via == nil {
		return b
	}
	if b.via == nil {
		return a
	}
	switch order := a.compare(b); {
	case order > 0:
		return b
	case order == 0 && a.via != b.via && !a.bound:
		a.via = u.of(a.via, b.via)
	}
	return a
}

// of returns a itself if b adds nothing to it.
func (u unions) of(a, b *choice) *choice {
	both := u[[2]*choice{a, b}]
	if both == nil {
		both = a
		lanes, hops := union(a.lanes, b.lanes), union(a.hops, b.hops)
		if len(lanes) > len(a.lanes) || len(hops) > len(a.hops) {
			both = &choice{a.tier, lanes, hops}
		}
		u[[2]*choice{a, b}] = both
	}
	return both
}

// union merges two ascending lists. It returns one of them if that holds the other.
func union[T cmp.Ordered](a, b []T) []T {
	if len(a) < len(b) {
		a, b = b, a
	}
	shared, at := 0, 0
	for _, x := range b {
		for at < len(a) && a[at] < x {
			at++
		}
		if at < len(a) && a[at] == x {
			shared++
		}
	}
	if shared == len(b) {
		return a
	}
	all := make([]T, 0, len(a)+len(b)-shared)
	for _, x := range b {
		for len(a) > 0 && a[0] <= x {
			if a[0] < x {
				all = append(all, a[0])
			}
			a = a[1:]
		}
		all = append(all, x)
	}
	return append(all, a...)
}
