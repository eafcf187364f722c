package main

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

// trial is one case. Each of its bursts is checked once the lab has settled, and the first is empty.
type trial struct {
	text   string
	graph  *region.Graph
	bgp    map[region.ASN]bool
	bursts [][]scenario.Step
}

func newTrial(seed uint64) (t trial, err error) {
	rng := rand.New(rand.NewPCG(seed, 0))
	var g *region.Graph
	for len(t.bgp) == 0 || len(t.bgp) > g.Len()-2 || g.NumLinks() < g.Len() {
		g = topogen.Random(rng, 6+rng.IntN(5))
		t.bgp = map[region.ASN]bool{}
		for range 1 + rng.IntN(3) {
			t.addToBGP(g, g.ASNs()[rng.IntN(g.Len())])
		}
	}
	var links []region.Link
	for arc := range g.Arcs() {
		// The promise is for BGP that follows Gao and Rexford, who have no lateral links.
		if arc.Rel.Lateral() && t.bgp[arc.From] {
			arc.Rel = region.P2P
		}
		t.text += fmt.Sprintf("%d|%d|%v\n", arc.From, arc.To, arc.Rel)
		links = append(links, arc.Link())
	}
	if t.graph, err = region.Read(strings.NewReader(t.text), "the random graph"); err != nil {
		return t, err
	}
	maps.DeleteFunc(t.bgp, func(a region.ASN, _ bool) bool { return !t.graph.Has(a) })
	down := func() scenario.Step {
		l := links[rng.IntN(len(links))]
		return scenario.Step{Op: scenario.Down, A: l.A, B: l.B}
	}
	first, crashed := down(), t.graph.ASNs()[rng.IntN(t.graph.Len())]
	t.bursts = [][]scenario.Step{
		nil,
		{first, down()},
		{{Op: scenario.Up, A: first.A, B: first.B}, {Op: scenario.Crash, A: crashed}},
		{{Op: scenario.Start, A: crashed}, down()},
	}
	return t, nil
}

// addToBGP adds an AS, and all that the bottom-up rule then keeps from running DTIA.
func (t trial) addToBGP(g *region.Graph, a region.ASN) {
	if t.bgp[a] {
		return
	}
	t.bgp[a] = true
	i, _ := g.Index(a)
	for j, rel := range g.Neighbors(i) {
		if rel == region.C2P || rel.Lateral() {
			t.addToBGP(g, g.ASN(j))
		}
	}
}

func (t trial) bgpList() []region.ASN { return slices.Sorted(maps.Keys(t.bgp)) }

func (t trial) String() string {
	return fmt.Sprintf("BGP: %v\nBursts: %v\n%s", t.bgpList(), t.bursts, t.text)
}
