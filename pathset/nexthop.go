package pathset

import (
	"math/bits"
	"slices"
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

// BestHops returns, ascending, the first hops whose routes tie for best. A
// destination is ranked when it is first asked for, and the table keeps the
// answer. The caller must not change it.
func (t *Table) BestHops(to region.ASN, arrival State) []region.ASN {
	d, ok := t.g.Index(to)
	if !ok {
		return nil
	}
	slot := t.best.slot(t.g.Len(), arrival, d)
	if hops := slot.Load(); hops != nil {
		return *hops
	}
	hops := t.rank(d, arrival)
	slot.Store(&hops)
	return hops
}

func (t *Table) rank(d region.Index, arrival State) []region.ASN {
	q := Query{arrival, true}
	hops := t.hopArcs(d, q)
	if len(hops) == 0 && t.primary != t.all {
		q.NoBackup = false
		hops = t.hopArcs(d, q)
	}
	hops = bestByClass(t.preferred(hops))
	switch len(hops) {
	case 0:
		return nil
	case 1:
		return []region.ASN{t.g.ASN(hops[0].head)}
	}
	if best, ok := t.nearest(d, hops, q); ok {
		return best
	}
	s := search{t: t, to: d}
	var best []region.ASN
	routes := s.routes(hops, q)
	for _, r := range routes {
		if r.Compare(routes[0]) == 0 {
			best = append(best, r.FirstHop())
		}
	}
	return best
}

// bestByClass drops the hops that lose by their class alone.
func bestByClass(hops []exitArc) []exitArc {
	has := func(rel region.Rel) bool {
		return slices.ContainsFunc(hops, func(e exitArc) bool { return e.rel == rel })
	}
	switch {
	case has(region.P2C):
		return slices.DeleteFunc(hops, func(e exitArc) bool { return e.rel != region.P2C })
	case has(region.P2P):
		return slices.DeleteFunc(hops, func(e exitArc) bool { return e.rel == region.C2P })
	}
	return hops
}

// bestCache holds the ranked destinations of each arrival state, in pages made on first use.
type bestCache [unreached]atomic.Pointer[[]atomic.Pointer[bestPage]]

type bestPage [256]atomic.Pointer[[]region.ASN]

func (c *bestCache) slot(ases int, arrival State, d region.Index) *atomic.Pointer[[]region.ASN] {
	const size = len(bestPage{})
	if c[arrival].Load() == nil {
		pages := make([]atomic.Pointer[bestPage], ases/size+1)
		c[arrival].CompareAndSwap(nil, &pages)
	}
	page := &(*c[arrival].Load())[int(d)/size]
	if page.Load() == nil {
		page.CompareAndSwap(nil, new(bestPage))
	}
	return &page.Load()[int(d)%size]
}
