package oracle

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/region"
)

// The ten rows of the tables must behave as these four states do.
func TestTablesCollapseToFourStates(t *testing.T) {
	const no = State(9)
	want := map[State][5]State{ // p2c, c2p, p2p, p2pbkup, p2patt
		Up:     {Down, Up, Peered, Across, Across},
		Across: {Down, Up, no, Across, Across},
		Peered: {Down, no, no, no, no},
		Down:   {Down, no, no, Down, Down},
	}
	var walk func(a arrival, s State, depth int)
	walk = func(a arrival, s State, depth int) {
		for rel, after := range want[s] {
			next, valid := a.follow(region.Rel(rel), true)
			if valid != (after != no) {
				t.Fatalf("row %+v, column %v: valid is %v", a, region.Rel(rel), valid)
			}
			if valid && depth > 0 {
				walk(next, after, depth-1)
			}
		}
	}
	for s := range want {
		walk(s.arrival(), s, 4)
	}
}

func TestPathThroughSelfDeliversButIsNoFirstHop(t *testing.T) {
	g, err := region.New(region.Header{}, []region.Arc{{From: 1, To: 2, Rel: region.P2C}, {
		From: 2, To: 3, Rel: region.P2C,
	}})
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprint(Paths(g, 2, Up, nil, true), FirstHops(g, 2, Up, nil, true), Network{Graph: g}.Deliverers(2, Up))
	if want := "[[AS2 AS3] [AS2 AS1]] map[AS1:[AS1] AS3:[AS3]] map[AS1:[AS1] AS3:[AS1 AS3]]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestSearchAgreesWithEnumeration(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 0))
		g := topogen.Random(rng, 2+rng.IntN(9))
		down := map[region.Link]bool{}
		for arc := range g.Arcs() {
			down[arc.Link()] = rng.IntN(5) == 0
		}
		for _, from := range g.ASNs() {
			start, backup := State(rng.IntN(4)), rng.IntN(2) == 0
			want := map[region.ASN][]region.ASN{}
			for _, p := range Paths(g, from, start, down, backup) {
				d := p[len(p)-1]
				want[d] = append(want[d], p[1])
				slices.Sort(want[d])
				want[d] = slices.Compact(want[d])
			}
			if got := FirstHops(g, from, start, down, backup); !maps.EqualFunc(got, want, slices.Equal) {
				t.Fatalf("seed %d, %v in state %d: first hops %v, want %v", seed, from, start, got, want)
			}
			got := (Network{Graph: g, Down: down, Backup: backup}).Reachable(from, start)
			if !slices.Equal(got, slices.Sorted(maps.Keys(want))) {
				t.Fatalf("seed %d, %v in state %d: reaches %v, want the keys of %v", seed, from, start, got, want)
			}
		}
	}
}

func TestOpaqueASHidesWhatLiesBeyond(t *testing.T) {
	g, err := region.New(region.Header{}, []region.Arc{{From: 1, To: 2}, {From: 2, To: 3}, {From: 3, To: 4}, {
		From: 1, To: 5,
	}})
	if err != nil {
		t.Fatal(err)
	}
	n := Network{
		Graph: g, Down: map[region.Link]bool{{A: 3, B: 4}: true, {A: 1, B: 5}: true}, Opaque: map[region.ASN]bool{
			2: true,
		},
	}
	if got, want := n.Reachable(1, Up), []region.ASN{2, 3, 4}; !slices.Equal(got, want) {
		t.Errorf("reaches %v, want %v", got, want)
	}
}
