package pathset

import (
	"maps"
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/dtia-routing/dtia/region"
)

// NextHop returns the neighbour to forward a packet to: one of BestHops, always
// the same for one flow. Once a destination has been ranked it neither
// allocates nor locks.
func (t *Table) NextHop(to region.ASN, arrival State, flow uint64) (region.ASN, bool) {
	hops := t.BestHops(to, arrival)
	if len(hops) == 0 {
		return 0, false
	}
	return hops[t.Pick(flow, len(hops))], true
}

// Pick maps a flow to one of n tied choices. Each AS maps flows differently,
// so that those it sends to one neighbour spread again there.
func (t *Table) Pick(flow uint64, n int) int {
	const odd = 0x9e3779b97f4a7c15
	h := (flow + uint64(t.Self())<<32) * odd
	h = (h ^ h>>29) * odd
	at, _ := bits.Mul64((h^h>>32)*odd, uint64(n))
	return int(at)
}

// BestHops returns, ascending, the first hops whose routes tie for best. The caller
// must not change them.
//
// A table ranks the first few destinations one by one, and keeps the answers. Asked for
// more, it ranks them all in one pass. From then on the tables that Update makes from it
// rank all at their first look-up, and keep what the change does not touch.
func (t *Table) BestHops(to region.ASN, arrival State) []region.ASN {
	return t.grade(to, arrival).hops()
}

// BestHopsToAny is BestHops for traffic that any of some ASes may take, such as that for
// an anycast prefix. It returns the first hops of the best among the routes to all of them.
func (t *Table) BestHopsToAny(to []region.ASN, arrival State) []region.ASN {
	var best grade
	var hops []region.ASN
	for _, a := range to {
		switch now := t.grade(a, arrival); {
		case now.via == nil:
		case best.via == nil || now.compare(best) < 0:
			best, hops = now, now.hops()
		case now.compare(best) == 0:
			hops = union(hops, now.hops())
		}
	}
	return hops
}

// gradeCache holds what a table has ranked for one arrival state.
type gradeCache struct {
	all atomic.Pointer[grades]
	// few is replaced, and never changed. A grade that two goroutines add at once may be lost.
	few atomic.Pointer[map[region.Index]grade]
}

// lineage is shared by the tables that Update makes from one another, for one arrival state.
type lineage struct {
	regrading sync.Mutex
	// latest is the grades that any of them made last.
	latest atomic.Pointer[grades]
}

// A table ranks one by one at most maxSingly destinations, and one in every singlyShare. That
// costs a fraction of a pass.
const maxSingly, singlyShare = 32, 256

func (t *Table) grade(to region.ASN, arrival State) grade {
	d, ok := t.g.Index(to)
	if !ok {
		return grade{}
	}
	cache := &t.graded[arrival]
	if all := cache.all.Load(); all != nil {
		return all.of(d)
	}
	var few map[region.Index]grade
	if held := cache.few.Load(); held != nil {
		few = *held
	}
	if found, ok := few[d]; ok {
		return found
	}
	if len(few) >= min(maxSingly, t.g.Len()/singlyShare) || t.lineage[arrival].latest.Load() != nil {
		return t.allGrades(arrival).of(d)
	}
	more := map[region.Index]grade{d: t.gradeOne(d, arrival)}
	maps.Copy(more, few)
	cache.few.Store(&more)
	return more[d]
}

func (t *Table) gradeOne(d region.Index, arrival State) grade {
	graders := t.graders(arrival)
	return bestGrade(graders, d, func(at int) grade { return graders[at].search(d) })
}

func (t *Table) allGrades(arrival State) *grades {
	all, l := &t.graded[arrival].all, &t.lineage[arrival]
	l.regrading.Lock()
	defer l.regrading.Unlock()
	if all.Load() == nil {
		all.Store(t.regrade(l.latest.Load(), arrival))
		l.latest.Store(all.Load())
	}
	return all.Load()
}
