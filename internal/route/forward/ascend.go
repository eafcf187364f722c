package forward

import (
	"iter"
	"math"
	"slices"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// leaveRegion forwards a packet for a destination that the region's graph lacks:
// over a border or to a BGP neighbour if this node has one for it, and else upwards.
func (v visit) leaveRegion() (Presence, bool) {
	home, foreign := v.foreignHome()
	if foreign {
		v.Regions = append(v.Regions[:1], home)
		private, shared := Presence{AS: v.To, Region: home}, Presence{AS: v.Table.Self(), Region: home}
		if _, ok := v.arc(private); ok && v.last() == 0 && !v.returnedBy(private.AS) && v.usable(private) {
			return private, true
		}
		if _, ok := v.arc(shared); ok && !v.returnedBy(shared.AS) && v.usable(shared) &&
			v.Borders.Offers(home, v.To, v.state()) {
			return shared, true
		}
	}
	if !foreign && !v.mayExit() {
		return Presence{}, false
	}
	best := v.newChoice()
	v.offerExits(&best)
	if exit, ok := best.pick(); ok {
		return exit, true
	}
	return v.ascend()
}

// foreignHome returns the destination's home, if that is another region and the packet may still cross to it.
func (v visit) foreignHome() (string, bool) {
	if v.Borders == nil || v.side() != 0 || v.state().D() == pathset.Descending {
		return "", false
	}
	home, ok := v.Borders.Home(v.To)
	return home, ok && home != v.Region
}

// ascend returns the best untried provider or lateral neighbour. With none, it marks this AS as tried.
func (v visit) ascend() (Presence, bool) {
	avoid, best := v.constraints(), v.newChoice()
	for _, c := range v.cache.waysUp(v.Table) {
		lateral := upwards[c.rank[0]].Lateral()
		tried := slices.Contains(v.TriedUp, c.next) || lateral && slices.Contains(v.TriedAcross, c.next)
		barred := slices.Contains(avoid.ASes, c.next) ||
			slices.Contains(avoid.Links, region.NewLink(v.Table.Self(), c.next))
		if !tried && !barred && v.usable(v.here(c.next)) {
			best.offer(c)
		}
	}
	next, ok := best.pick()
	switch {
	case ok:
	case v.state() == pathset.Up:
		v.TriedUp = append(v.TriedUp, v.Table.Self())
	default:
		v.TriedAcross = append(v.TriedAcross, v.Table.Self())
	}
	return next, ok
}

// waysUp returns the providers and lateral neighbours. They rank by their label's
// place in upwards, then by preference, then by their distance from tier 1.
func (c *Cache) waysUp(table *pathset.Table) []candidate {
	c.use(table)
	if c.climbs != nil {
		return c.climbs
	}
	g := table.Graph()
	self, _ := g.Index(table.Self())
	c.climbs = []candidate{}
	for place, rel := range upwards {
		for _, i := range g.Heads(self, rel) {
			r := rank{int64(place), -int64(table.Preference(g.ASN(i))), int64(toTier1(g, i))}
			c.climbs = append(c.climbs, candidate{next: g.ASN(i), rank: r})
		}
	}
	return c.climbs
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
