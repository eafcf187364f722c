package forward

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// leaveRegion forwards a probe for an AS that the region's graph lacks: over a
// border if this node has one for it, and else upwards, depth first.
func (v visit) leaveRegion() Verdict {
	to := v.destination()
	home, ok := v.Borders.Home(to)
	if !ok || home == v.Region || v.side() != 0 || v.state().D() == pathset.Descending {
		return v.giveBack(func() string {
			return fmt.Sprintf("%v is neither in the graph nor in another region of the directory", to)
		})
	}
	v.p.Regions = []string{v.Region, home}
	private, shared := Presence{AS: to, Region: home}, Presence{AS: v.Table.Self(), Region: home}
	if _, ok := v.arc(private); ok && v.last() == 0 && v.usable(private) {
		return v.send(private)
	}
	if _, ok := v.arc(shared); ok && !slices.Contains(v.hop().GetReturnedBy(), uint32(shared.AS)) &&
		v.usable(shared) && v.Borders.Offers(home, to, v.state()) {
		return v.send(shared)
	}
	if next, ok := v.wayUp(); ok {
		return v.send(Presence{AS: next, Region: v.Region})
	}
	if self := uint32(v.Table.Self()); v.state() == pathset.Up {
		v.p.TriedUp = append(v.p.TriedUp, self)
	} else {
		v.p.TriedAcross = append(v.p.TriedAcross, self)
	}
	return v.giveBack(func() string {
		return v.because(fmt.Sprintf("no way up leads to a border with a path to %v in %s", to, home))
	})
}

// climb is a way up, with its rank.
type climb struct {
	next region.ASN
	// arc orders providers before transit laterals before backup ones.
	arc, toTier1 int
	preference   uint32
}

func (c climb) compare(o climb) int {
	return cmp.Or(c.arc-o.arc, cmp.Compare(o.preference, c.preference), cmp.Compare(c.toTier1, o.toTier1))
}

// wayUp returns the best untried provider or lateral neighbour.
func (v visit) wayUp() (region.ASN, bool) {
	g, avoid := v.Table.Graph(), v.constraints()
	self, _ := g.Index(v.Table.Self())
	var ways []climb
	for rank, rel := range upwards {
		for _, i := range g.Heads(self, rel) {
			next := g.ASN(i)
			tried := slices.Contains(v.p.GetTriedUp(), uint32(next)) ||
				rel.Lateral() && slices.Contains(v.p.GetTriedAcross(), uint32(next))
			barred := slices.Contains(avoid.ASes, next) ||
				slices.Contains(avoid.Links, region.NewLink(v.Table.Self(), next))
			if !tried && !barred && v.usable(Presence{AS: next, Region: v.Region}) {
				ways = append(ways, climb{next, rank, toTier1(g, i), v.Table.Preference(next)})
			}
		}
	}
	if len(ways) == 0 {
		return 0, false
	}
	best := slices.MinFunc(ways, climb.compare)
	ways = slices.DeleteFunc(ways, func(c climb) bool { return c.compare(best) != 0 })
	return ways[v.Table.Pick(v.p.GetFlow(), len(ways))].next, true
}

var upwards = []region.Rel{region.C2P, region.P2PAtt, region.P2PBkup}

// toTier1 returns the fewest hops up from an AS to one of tier 1.
func toTier1(g *region.Graph, from region.Index) int {
	for i, hops := range above(g, from) {
		if slices.Contains(g.Header().Tier1, g.ASN(i)) {
			return hops
		}
	}
	return math.MaxInt
}

// above yields an AS and all those that paths from it can ascend to, nearest first, each with its distance.
func above(g *region.Graph, from region.Index) iter.Seq2[region.Index, int] {
	return func(yield func(region.Index, int) bool) {
		work, hops := []region.Index{from}, map[region.Index]int{from: 0}
		for at := 0; at < len(work) && yield(work[at], hops[work[at]]); at++ {
			for _, rel := range upwards {
				for _, n := range g.Heads(work[at], rel) {
					if _, seen := hops[n]; !seen {
						hops[n], work = hops[work[at]]+1, append(work, n)
					}
				}
			}
		}
	}
}
