package gateway

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/gaissmai/bart"

	"github.com/dtia-routing/dtia/region"
)

// Filter selects routes to list. The zero Filter selects all.
type Filter struct {
	// Prefix, if valid, selects the routes that overlap it: those that hold it and those inside it.
	Prefix netip.Prefix
	// After, if valid, selects the routes that follow it in ascending order.
	After netip.Prefix
	// Origin, if not 0, selects the routes of that AS.
	Origin region.ASN
	// RefusedOnly leaves out the accepted routes.
	RefusedOnly bool
}

// Selects reports whether the filter admits a route, whatever its verdict.
func (f Filter) Selects(prefix netip.Prefix, origin region.ASN) bool {
	return (!f.Prefix.IsValid() || f.Prefix.Overlaps(prefix)) && (f.Origin == 0 || f.Origin == origin) &&
		(!f.After.IsValid() || prefix.Compare(f.After) > 0)
}

// Judged is a route with its verdict and, if it is refused, the reason in words.
type Judged struct {
	Route
	Verdict Verdict
	Reason  string
}

// List returns the first routes that a filter selects, ascending by prefix and
// at most limit of them, and the number of all that it selects.
func (r *RIB) List(f Filter, limit int) (routes []Judged, total int) {
	r.writing.Lock()
	defer r.writing.Unlock()
	for _, table := range [...]*bart.Table[*pooledAttributes]{r.refused, r.accepted} {
		if table == r.accepted && f.RefusedOnly {
			continue
		}
		listed := 0
		for prefix, held := range overlapping(table, f.Prefix) {
			if !f.Selects(prefix, held.Origin()) {
				continue
			}
			total++
			if route := (Route{prefix, &held.Attributes}); listed < limit {
				listed++
				routes = append(routes, Judged{route, r.policy.Judge(route), r.policy.Reason(route)})
			}
		}
	}
	slices.SortFunc(routes, func(a, b Judged) int { return a.Prefix.Compare(b.Prefix) })
	return routes[:min(len(routes), limit)], total
}

// overlapping yields, ascending, the entries that overlap a prefix, or all if it is not valid.
func overlapping[V any](t *bart.Table[V], with netip.Prefix) iter.Seq2[netip.Prefix, V] {
	if !with.IsValid() {
		return t.AllSorted()
	}
	return func(yield func(netip.Prefix, V) bool) {
		for bits := range with.Bits() {
			outer := netip.PrefixFrom(with.Addr(), bits).Masked()
			if value, ok := t.Get(outer); ok && !yield(outer, value) {
				return
			}
		}
		t.Subnets(with.Masked())(yield)
	}
}
