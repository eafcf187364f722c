package channel

// The words of a replay window. Traffic is reordered across far more datagrams than hellos are.
const (
	controlWindow = 4
	trafficWindow = 128
)

// window remembers which recent counters have been seen, in a ring of bits as in RFC 6479.
// The word of the newest counter is partly in use, so it spans one word less than it holds.
type window struct {
	newest uint64
	words  []uint64 // a power of two
}

func (w *window) span() uint64 { return uint64(len(w.words)-1) * 64 }

func (w *window) word(index uint64) *uint64 { return &w.words[index&uint64(len(w.words)-1)] }

// fresh reports whether a counter is neither seen nor too old to tell.
func (w *window) fresh(counter uint64) bool {
	return counter > w.newest || w.newest-counter <= w.span() && *w.word(counter / 64)>>(counter%64)&1 == 0
}

// mark notes a fresh counter as seen.
func (w *window) mark(counter uint64) {
	if counter > w.newest {
		for i := range min(counter/64-w.newest/64, uint64(len(w.words))) {
			*w.word(counter/64 - i) = 0
		}
		w.newest = counter
	}
	*w.word(counter / 64) |= 1 << (counter % 64)
}
