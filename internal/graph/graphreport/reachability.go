package graphreport

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/reach"
)

// Reachability is what a new version does to the pairs of ASes that have a valid path.
type Reachability struct {
	*reach.Change
	// ASes has each whose reachable set changes, those that lose most first.
	ASes []reach.Shift `json:"ases"`
}

// NewReachability describes a comparison.
func NewReachability(c *reach.Change) *Reachability {
	r := &Reachability{c, nonNil(c.Shifts)}
	slices.SortStableFunc(r.ASes, func(a, b reach.Shift) int { return cmp.Or(b.Lost-a.Lost, b.Gained-a.Gained) })
	return r
}

type loss reach.Shift

func (l loss) String() string {
	if l.Gained > 0 {
		return fmt.Sprintf("%v loses %s, and gains %s", l.AS, count(l.Lost, "AS"), grouped(l.Gained))
	}
	return fmt.Sprintf("%v loses %s", l.AS, count(l.Lost, "AS"))
}

func (r *Reachability) print(w io.Writer, limit int) {
	pairs := func(n int64) string { return grouped(int(n)) }
	fmt.Fprintf(w, "\nPairs of ASes with a valid path: %s -> %s\n", pairs(r.Before), pairs(r.After))
	fmt.Fprintf(w, "  Pairs that lose their path: %s\n  Pairs that gain one: %s\n", pairs(r.Lost), pairs(r.Gained))
	if r.OfRemoved > 0 {
		fmt.Fprintf(w, "  Further pairs that go with removed ASes: %s\n", pairs(r.OfRemoved))
	}
	if r.OfAdded > 0 {
		fmt.Fprintf(w, "  Further pairs that come with added ASes: %s\n", pairs(r.OfAdded))
	}
	var losers []loss
	for _, s := range r.ASes {
		if s.Lost > 0 {
			losers = append(losers, loss(s))
		}
	}
	list(w, "ASes that lose paths, the most first", losers, limit)
}
