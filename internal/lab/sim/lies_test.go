package sim

import (
	"flag"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/region"
)

var lieTrials = flag.Int("lies", 2000, "the number of trials in TestLiesSeldomHarmOthers")

// lieEffect is what one lie did to the ASes other than the liar.
type lieEffect struct {
	believed bool // one lost a first hop
	lostHop  bool // one lost a first hop whose path avoids the liar
	lostAll  bool // one lost every route to an AS that it can reach without the liar
}

// In each trial up to two links really fail. Then one AS tells all its
// customers, providers and peers that up to three working links of other ASes are down.
func TestLiesSeldomHarmOthers(t *testing.T) {
	var believed, lostHop, lostAll int
	for seed := range uint64(*lieTrials) {
		e := lie(t, seed)
		believed, lostHop, lostAll = believed+count(e.believed), lostHop+count(e.lostHop), lostAll+count(e.lostAll)
	}
	t.Logf("of %d lies, %d changed some table, %d cost a third party a first hop that avoids the liar, "+
		"and %d cost it a destination",
		*lieTrials, believed, lostHop, lostAll)
	if believed < *lieTrials/5 || lostHop > *lieTrials/50 {
		t.Error("want over a fifth to change a table, and under 2% to harm a third party")
	}
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

func lie(t *testing.T, seed uint64) lieEffect {
	rng := rand.New(rand.NewPCG(seed, 1))
	g := topogen.Random(rng, 6+rng.IntN(11))
	s := must(New(g, Options{Seed: seed}))
	liar := g.ASNs()[rng.IntN(g.Len())]
	links := Links(g)
	rng.Shuffle(len(links), func(i, j int) { links[i], links[j] = links[j], links[i] })

	down, withoutLiar := map[region.Link]bool{}, map[region.Link]bool{}
	failures, falsehoods, frame := rng.IntN(3), 1+rng.IntN(3), new(flood.Frame)
	for i, f := range links {
		l := region.NewLink(f.A, f.B)
		down[l], withoutLiar[l] = i < failures, i < failures || l.Has(liar)
		if down[l] {
			cut(t, s, f.A, f.B)
		} else if !l.Has(liar) && len(frame.LinkDown) < falsehoods {
			frame.LinkDown = append(frame.LinkDown, l)
		}
	}
	settle(t, s)
	for n := range neighbors(g, liar) {
		if rel, _ := g.Rel(liar, n); !rel.Lateral() && !down[region.NewLink(liar, n)] {
			s.send(liar, n, frame)
		}
	}
	settle(t, s)

	var e lieEffect
	for _, a := range slices.DeleteFunc(slices.Clone(g.ASNs()), func(a region.ASN) bool { return a == liar }) {
		table := must(s.Table(t.Context(), a))
		lacks := func(to region.ASN, hops []region.ASN) bool {
			return slices.ContainsFunc(hops, func(hop region.ASN) bool {
				return !slices.Contains(table(to, true), hop)
			})
		}
		for to, hops := range oracle.FirstHops(g, a, oracle.Up, down, true) {
			e.believed = e.believed || lacks(to, hops)
		}
		for to, hops := range oracle.FirstHops(g, a, oracle.Up, withoutLiar, true) {
			e.lostHop, e.lostAll = e.lostHop || lacks(to, hops), e.lostAll || len(table(to, true)) == 0
		}
	}
	return e
}
