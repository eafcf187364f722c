// Package reach compares which pairs of ASes have a valid path in two graphs. It is exact, and takes one pass
// over each graph for every 512 ASes.
package reach

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"sync"

	"github.com/dtia-routing/dtia/region"
)

// maxWorkers bounds the memory: each worker holds some 250 bytes for an AS.
const maxWorkers = 8

// Shift counts the ASes that one AS no longer reaches, and newly reaches.
type Shift struct {
	AS     region.ASN `json:"as"`
	Lost   int        `json:"lost"`
	Gained int        `json:"gained"`
}

// Change counts unordered pairs, since the reverse of a valid path is valid.
type Change struct {
	// Before and After count the pairs with a path in each graph.
	Before int64 `json:"pairs_before"`
	After  int64 `json:"pairs_after"`
	// Lost and Gained count among the ASes that both graphs hold.
	Lost   int64 `json:"pairs_lost"`
	Gained int64 `json:"pairs_gained"`
	// These count the pairs with a path that have an end in one graph only.
	OfRemoved int64 `json:"pairs_of_removed_ases"`
	OfAdded   int64 `json:"pairs_of_added_ases"`
	// Shifts has each AS that is in a pair of Lost or Gained, ascending.
	Shifts []Shift `json:"-"`
}

// Passes returns how often Compare calls step.
func Passes(old, next *region.Graph) int { return len(batches(old, next)) }

func batches(old, next *region.Graph) [][]region.ASN {
	all := slices.Concat(old.ASNs(), next.ASNs())
	slices.Sort(all)
	return slices.Collect(slices.Chunk(slices.Compact(all), sourcesPerPass))
}

// Compare calls step, from any goroutine, after each pass. It returns a *region.CycleError for a graph
// without a hierarchy.
func Compare(ctx context.Context, old, next *region.Graph, step func()) (*Change, error) {
	oldOrder, errOld := old.Hierarchy()
	nextOrder, errNext := next.Hierarchy()
	if err := cmp.Or(errOld, errNext); err != nil {
		return nil, err
	}
	var common [][2]region.Index
	for i, a := range old.ASNs() {
		if j, ok := next.Index(a); ok {
			common = append(common, [2]region.Index{region.Index(i), j})
		}
	}
	work := batches(old, next)
	counters := make([]*counter, min(runtime.GOMAXPROCS(0), maxWorkers, len(work)))
	var wg sync.WaitGroup
	for worker := range counters {
		c := &counter{
			old: newPass(old, oldOrder), next: newPass(next, nextOrder),
			common: common, shifts: make([]Shift, len(common)),
		}
		counters[worker] = c
		wg.Go(func() {
			for at := worker; at < len(work) && ctx.Err() == nil; at += len(counters) {
				c.count(work[at])
				step()
			}
		})
	}
	wg.Wait()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return sum(old, next, common, counters), nil
}

// counter counts ordered pairs, and each AS as reaching itself.
type counter struct {
	old, next *pass
	common    [][2]region.Index
	shifts    []Shift // by place in common
	// kept counts the pairs with a path in both graphs.
	before, after, kept int64
}

func (c *counter) count(sources []region.ASN) {
	var inBoth mask
	for bit, a := range sources {
		if c.old.g.Has(a) && c.next.g.Has(a) {
			inBoth.set(bit)
		}
	}
	c.before += c.old.run(sources)
	c.after += c.next.run(sources)
	for at, as := range c.common {
		was, is := &c.old.reached[as[0]], &c.next.reached[as[1]]
		kept := was.countWith(is)
		c.kept += int64(kept)
		if *was != *is {
			c.shifts[at].Lost += was.countWith(&inBoth) - kept
			c.shifts[at].Gained += is.countWith(&inBoth) - kept
		}
	}
}

func sum(old, next *region.Graph, common [][2]region.Index, counters []*counter) *Change {
	total := &Change{Before: -int64(old.Len()), After: -int64(next.Len())}
	kept := -int64(len(common))
	for _, c := range counters {
		total.Before, total.After, kept = total.Before+c.before, total.After+c.after, kept+c.kept
	}
	for at, as := range common {
		s := Shift{AS: old.ASN(as[0])}
		for _, c := range counters {
			s.Lost, s.Gained = s.Lost+c.shifts[at].Lost, s.Gained+c.shifts[at].Gained
		}
		if s.Lost+s.Gained > 0 {
			total.Lost, total.Gained = total.Lost+int64(s.Lost), total.Gained+int64(s.Gained)
			total.Shifts = append(total.Shifts, s)
		}
	}
	total.Before, total.After, total.Lost, total.Gained = total.Before/2, total.After/2, total.Lost/2, total.Gained/2
	total.OfRemoved, total.OfAdded = total.Before-kept/2-total.Lost, total.After-kept/2-total.Gained
	return total
}
