package replay

import (
	"cmp"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// Limits on what Duplicates remembers, which come to some 40 MiB. Past them it
// forgets the oldest numbers or the streams silent longest, and lets those through.
const (
	maxRuns      = 1 << 13 // of one stream
	maxTotalRuns = 1 << 20
	maxStreams   = 1 << 16
)

// Stream names the packets that one life of a node numbers for one destination.
type Stream struct {
	From, To region.ASN
	Boot     uint64
}

// Duplicates knows the packets that have arrived. It keeps their numbers as
// unbroken runs, so a stream without loss takes one run however long it lasts.
// The zero value is ready, and it is not safe for concurrent use.
type Duplicates struct {
	// Each stream is in one of two generations. When the young one is full, the old one is forgotten.
	young, old map[Stream]*runs
	youngRuns  int
}

// runs ascend, and no two touch.
type runs []run

type run struct{ first, last uint64 }

// Seen notes a packet, and reports whether it had arrived before.
func (d *Duplicates) Seen(s Stream, number uint64) bool {
	if d.young == nil || len(d.young) >= maxStreams/2 || d.youngRuns >= maxTotalRuns/2 {
		d.young, d.old, d.youngRuns = map[Stream]*runs{}, d.young, 0
	}
	r := d.young[s]
	if r == nil {
		r = cmp.Or(d.old[s], new(runs))
		d.young[s] = r
		d.youngRuns += cap(*r)
		delete(d.old, s)
	}
	room := cap(*r)
	seen := r.add(number)
	d.youngRuns += cap(*r) - room
	return seen
}

func (r *runs) add(n uint64) (seen bool) {
	if len(*r) == maxRuns {
		*r = slices.Delete(*r, 0, maxRuns/4)
	}
	s := *r
	// at is the first run that does not end before n.
	at := len(s)
	if at > 0 && n <= s[at-1].last {
		at, _ = slices.BinarySearchFunc(s, n, func(x run, n uint64) int { return cmp.Compare(x.last, n) })
		if s[at].first <= n {
			return true
		}
	}
	extends, precedes := at > 0 && s[at-1].last+1 == n, at < len(s) && s[at].first-1 == n
	switch {
	case extends && precedes:
		s[at-1].last = s[at].last
		*r = slices.Delete(s, at, at+1)
	case extends:
		s[at-1].last = n
	case precedes:
		s[at].first = n
	default:
		*r = slices.Insert(s, at, run{n, n})
	}
	return false
}
