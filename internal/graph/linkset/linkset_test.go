package linkset

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

func TestAgainstNaiveSets(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	var universe []region.Link
	for a := range region.ASN(4) {
		for b := range region.ASN(3) {
			universe = append(universe, region.Link{A: a + 1, B: b + 5})
		}
	}
	some := func() (links []region.Link) {
		for range rng.IntN(10) {
			links = append(links, universe[rng.IntN(len(universe))])
		}
		return links
	}
	for range 2000 {
		x, y := some(), some()
		expect := func(name string, got Set, keep func(inX, inY bool) bool) {
			want := slices.DeleteFunc(slices.Clone(universe), func(l region.Link) bool {
				return !keep(slices.Contains(x, l), slices.Contains(y, l))
			})
			if !slices.Equal(got, want) {
				t.Fatalf("%s of %v and %v is %v, want %v", name, x, y, got, want)
			}
		}
		onlyX, onlyY := func(x, y bool) bool { return x && !y }, func(x, y bool) bool { return y && !x }
		a, b := Of(x), Of(y)
		expect("Union", Union(a, b), func(x, y bool) bool { return x || y })
		expect("Without", Without(a, b), onlyX)
		gone, added := Diff(x, y)
		expect("gone", gone, onlyX)
		expect("added", added, onlyY)
		expect("Of", a, func(x, _ bool) bool { return x })

		changes := map[bool][]region.Link{}
		DiffAll(map[int][]region.Link{1: x, 2: a}, map[int][]region.Link{2: a, 3: y},
			func(_ int, l region.Link, added bool) { changes[added] = append(changes[added], l) })
		expect("DiffAll, gone", changes[false], func(x, _ bool) bool { return x })
		expect("DiffAll, added", changes[true], func(_, y bool) bool { return y })
	}
}
