package channel

import (
	"slices"

	"github.com/dtia-routing/dtia/internal/transport/socket"
)

// BaseSize is the datagram that every link carries: QUIC's handshake has shown that it does.
const BaseSize = 1200

// commonMTUs are tried first, so that most paths are known after one round trip.
var commonMTUs = []int{1280, 1400, 1420, 1450, 1480, 1492, 1500, 4470, 9000, 9216}

const (
	// steps is the most new sizes in a round that narrows a gap.
	steps = 8
	// maxMisses is how many rounds in a row must lose the present size before it is given up.
	maxMisses = 3
	// In hellos: how often the size is checked on a link that does not use it,
	// and at least how often the next is tried.
	idleCheck = 8
	maxGrow   = 64
)

// Round is a numbered set of padded hellos. The other end reports the largest of them that came.
type Round struct {
	Number uint64
	Sizes  []int // largest first
}

// Search finds the largest datagram that a path carries. It has no clock or socket.
//
// Size is always BaseSize or one that the other end has reported. Every round
// includes it, so a report of less is a miss. A change of Size starts a new
// round, and reports of earlier rounds are then ignored.
type Search struct {
	headers int // of IP and UDP
	size    int
	round   uint64 // the last that was sent
	// Reports of rounds before floor are ignored, and judged is the last round that counted as a miss or a hit.
	floor, judged uint64
	misses        int
	tried         []int // the sizes above size when it last changed, rising
	due           []int // the same, while they are still to be sent
	// Hellos since the size was last checked and since the next was tried, and how many must pass for that.
	sinceCheck, sinceGrow, growAfter int
}

// NewSearch starts a search whose first round is due.
func NewSearch(ipv4 bool) *Search {
	s := &Search{headers: 48}
	if ipv4 {
		s.headers = 28
	}
	s.change(BaseSize, nil)
	return s
}

// Size returns the largest datagram that is known to fit.
func (s *Search) Size() int { return s.size }

// Due reports whether a round should go now, and not wait for the next hello.
func (s *Search) Due() bool { return len(s.due) > 0 }

// Next returns the round to send ahead of a hello. If it has no sizes, its number is that of the last.
// periodic says that the hello is on its timer, and used that datagrams above BaseSize have gone since the last such.
func (s *Search) Next(periodic, used bool) Round {
	larger, check := s.due, false
	s.due = nil
	if periodic {
		s.sinceCheck++
		s.sinceGrow++
		check = used || s.misses > 0 || s.sinceCheck >= idleCheck
		if len(larger) == 0 && s.sinceGrow >= s.growAfter && s.size < socket.MaxDatagram {
			// If that passes, what failed before says nothing.
			larger, s.tried = []int{s.size + 1}, nil
			s.sinceGrow, s.growAfter = 0, min(2*s.growAfter, maxGrow)
		}
	}
	var sizes []int
	if s.size > BaseSize && (check || len(larger) > 0) {
		sizes, s.sinceCheck = []int{s.size}, 0
	}
	sizes = append(sizes, larger...)
	if len(sizes) > 0 {
		s.round++
	}
	slices.Reverse(sizes)
	return Round{s.round, sizes}
}

// Report takes the other end's word that the largest padded hello of a round had a size, or 0 if none came.
func (s *Search) Report(round uint64, size int) {
	switch {
	case round < s.floor || round < s.judged || round > s.round || size > socket.MaxDatagram:
	case size > s.size:
		s.change(size, s.tried)
	case size == s.size || s.size == BaseSize:
		s.judged, s.misses = round, 0
	case round > s.judged:
		s.judged = round
		s.misses++
		if s.misses >= maxMisses {
			s.change(BaseSize, nil)
		}
	}
}

// change takes up a size, and plans a round below the least of the failed sizes that is above it.
func (s *Search) change(size int, failed []int) {
	var next []int
	if at, _ := slices.BinarySearch(failed, size+1); at < len(failed) {
		gap := failed[at] - size - 1
		for i := range min(gap, steps) {
			next = append(next, size+1+i*gap/min(gap, steps))
		}
		s.tried = append(slices.Clone(next), failed[at])
	} else if size < socket.MaxDatagram {
		next = []int{size + 1}
		for _, mtu := range commonMTUs {
			if mtu-s.headers > size+1 {
				next = append(next, mtu-s.headers)
			}
		}
		s.tried = append(slices.Clone(next), socket.MaxDatagram+1)
	}
	s.size, s.due, s.floor, s.misses = size, next, s.round+1, 0
	s.sinceGrow, s.growAfter = 0, 2
}
