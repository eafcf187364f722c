package topogen

import (
	"math/rand/v2"
	"testing"
)

func TestRandomIsCycleFreeAndVaried(t *testing.T) {
	seen := map[string]int{}
	for seed := range uint64(500) {
		ases := 1 + int(seed%16)
		g := Random(rand.New(rand.NewPCG(seed, 0)), ases)
		h, err := g.Hierarchy()
		if err != nil || g.Len() != ases {
			t.Fatalf("seed %d: %d ASes, want %d; %v", seed, g.Len(), ases, err)
		}
		for rank := range h.Order() {
			if len(h.Cluster(rank)) > 3 {
				seen["large cluster"]++
			}
		}
		for arc := range g.Arcs() {
			seen[arc.Rel.String()]++
			if g.Quiet(arc.Link()) {
				seen["quiet stub"]++
			}
		}
	}
	for _, feature := range []string{"p2c", "c2p", "p2p", "p2pbkup", "p2patt", "quiet stub", "large cluster"} {
		if seen[feature] < 100 {
			t.Errorf("%s occurs %d times", feature, seen[feature])
		}
	}
}
