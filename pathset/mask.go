package pathset

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// mask is a set of lanes. All masks of one computation have the same length.
type mask []uint64

func (m mask) set(lane int) { m[lane>>6] |= 1 << (lane & 63) }

// offer sets a lane, unless it is one of those that tails hold.
func (m mask) offer(lane int) {
	if lane>>6 < len(m) {
		m.set(lane)
	}
}

func (m mask) has(lane int) bool { return m[lane>>6]&(1<<(lane&63)) != 0 }

func (m mask) empty() bool {
	for _, w := range m {
		if w != 0 {
			return false
		}
	}
	return true
}

// holds reports whether m has every lane of o, which may be nil.
func (m mask) holds(o mask) bool {
	for i, w := range o {
		if w&^m[i] != 0 {
			return false
		}
	}
	return true
}

func (m mask) lanes() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, w := range m {
			for ; w != 0; w &= w - 1 {
				if !yield(i<<6 | bits.TrailingZeros64(w)) {
					return
				}
			}
		}
	}
}

// add puts into m the lanes of from that get past c, which may be nil, and
// reports whether m grew.
func (m mask) add(from mask, c *cut) bool {
	var grown uint64
	from = from[:len(m)]
	switch {
	case c == nil:
		for i, w := range from {
			grown |= w &^ m[i]
			m[i] |= w
		}
	case !c.isDown():
		stopped := c.lanes
		for i, w := range from {
			for ; len(stopped) > 0 && int(stopped[0]>>6) == i; stopped = stopped[1:] {
				w &^= 1 << (stopped[0] & 63)
			}
			grown |= w &^ m[i]
			m[i] |= w
		}
	}
	return grown != 0
}

// rows holds a mask for each transit AS, by rank, in pages that tables share
// until one of them changes a row.
type rows struct {
	words int
	pages []mask
	tails []*tailPage // nil if the masks hold every lane
}

type tailPage [rowsPerPage][]int32

const rowsPerPage = 64

func newRows(count, words int) rows {
	r := rows{words: words, pages: make([]mask, (count+rowsPerPage-1)/rowsPerPage)}
	size := rowsPerPage * words
	all := make(mask, len(r.pages)*size)
	for i := range r.pages {
		r.pages[i] = all[i*size:][:size]
	}
	return r
}

func (r *rows) at(rank int) mask {
	return r.pages[uint(rank)/rowsPerPage][int(uint(rank)%rowsPerPage)*r.words:][:r.words]
}

func (r *rows) tail(rank int) []int32 {
	if r.tails == nil {
		return nil
	}
	return r.tails[uint(rank)/rowsPerPage][uint(rank)%rowsPerPage]
}

// shares reports whether two rows have the very same page.
func (r *rows) shares(other *rows, page int) bool { return &r.pages[page][0] == &other.pages[page][0] }

// unshare gives r its own copy of a row's page, if old has the same one.
func (r *rows) unshare(old *rows, rank int) {
	if page := rank / rowsPerPage; r.shares(old, page) {
		r.pages[page] = slices.Clone(r.pages[page])
		if r.tails != nil {
			r.tails[page] = new(*r.tails[page])
		}
	}
}

// filter is a set of ASes with false positives, asked before a map.
type filter [32]uint64

func (f *filter) add(i region.Index) { f[i>>6&31] |= 1 << (i & 63) }

func (f *filter) mayHold(i region.Index) bool { return f[i>>6&31]&(1<<(i&63)) != 0 }
