package channel

import (
	"math/rand/v2"
	"testing"

	"github.com/dtia-routing/dtia/internal/transport/socket"
)

// exchange sends a round over a path, and returns its report at once.
func exchange(s *Search, periodic bool, passes func(size int) bool) {
	round, largest := s.Next(periodic, true), 0
	for _, size := range round.Sizes {
		if passes(size) {
			largest = max(largest, size)
		}
	}
	s.Report(round.Number, largest)
}

func TestSearchFindsEverySize(t *testing.T) {
	for _, ipv4 := range []bool{false, true} {
		for limit := BaseSize; limit <= socket.MaxDatagram; limit++ {
			s, rounds := NewSearch(ipv4), 0
			for ; s.Due(); rounds++ {
				exchange(s, false, func(size int) bool { return size <= limit })
			}
			if s.Size() != limit || rounds > 6 {
				t.Fatalf("found %d in %d rounds, want %d", s.Size(), rounds, limit)
			}
		}
	}
}

func TestSearchUnderLossAndChange(t *testing.T) {
	random, s := rand.New(rand.NewPCG(3, 4)), NewSearch(true)
	for range 500 {
		limit := BaseSize + random.IntN(socket.MaxDatagram-BaseSize)
		hellos := func(count int, loss float64) {
			passes := func(size int) bool { return size <= limit && random.Float64() >= loss }
			for range count {
				for exchange(s, true, passes); s.Due(); {
					exchange(s, false, passes)
				}
			}
		}
		hellos(maxMisses, 0.2)
		if s.Size() > limit {
			t.Fatalf("the size is still %d, on a path of %d", s.Size(), limit)
		}
		hellos(20, 0.2)
		hellos(maxGrow+1, 0)
		if s.Size() != limit {
			t.Fatalf("the size is %d, on a path of %d", s.Size(), limit)
		}
	}
}

func TestSearchIgnoresStaleAndImpossibleReports(t *testing.T) {
	s := NewSearch(true)
	first := s.Next(false, false).Number
	s.Report(first+1, 5000)
	s.Report(first, socket.MaxDatagram+1)
	s.Report(first, 1472)
	s.Report(first, 8972)
	second := s.Next(false, false).Number
	for range 2 * maxMisses {
		s.Report(second, 0) // Each hello repeats the report, which is one miss.
	}
	if s.Size() != 1472 {
		t.Errorf("the size is %d", s.Size())
	}
}
