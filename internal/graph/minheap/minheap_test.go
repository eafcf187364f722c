package minheap

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestPopsLikeASortedList(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var h Heap[int]
	var sorted []int
	for range 3000 {
		if len(sorted) == 0 || rng.IntN(9) < 5 {
			n := rng.IntN(100)
			h.Push(n, cmp.Less)
			sorted = append(sorted, n)
			slices.Sort(sorted)
			continue
		}
		if got := h.Pop(cmp.Less); got != sorted[0] || len(h) != len(sorted)-1 {
			t.Fatalf("popped %d from %v", got, sorted)
		}
		sorted = sorted[1:]
	}
}
