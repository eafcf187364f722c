package region

import (
	"math/bits"
	"math/rand/v2"
)

// asnTable finds the Index of an AS by open addressing. It builds ten times
// faster than a map, which matters when a node loads a graph.
type asnTable struct {
	slots      []Index // Index+1, or 0 where free
	multiplier uint64  // random, so that no file can be made to collide
	shift      int
}

func newASNTable(asns []ASN) asnTable {
	size := bits.Len(uint(len(asns))) + 1
	t := asnTable{make([]Index, 1<<size), rand.Uint64() | 1, 64 - size}
	for i, a := range asns {
		t.insert(a, Index(i))
	}
	return t
}

// insert adds an AS that is not yet in the table, which must not be crowded.
func (t asnTable) insert(a ASN, i Index) {
	at := t.home(a)
	for t.slots[at] != 0 {
		at = (at + 1) & (len(t.slots) - 1)
	}
	t.slots[at] = i + 1
}

func (t asnTable) crowded(count int) bool { return 2*count >= len(t.slots) }

func (t asnTable) home(a ASN) int {
	h := uint64(a) * t.multiplier
	return int((h ^ h>>32) * 0x9e3779b97f4a7c15 >> t.shift)
}

func (t asnTable) find(asns []ASN, a ASN) (Index, bool) {
	for at := t.home(a); t.slots[at] != 0; at = (at + 1) & (len(t.slots) - 1) {
		if i := t.slots[at] - 1; asns[i] == a {
			return i, true
		}
	}
	return 0, false
}
