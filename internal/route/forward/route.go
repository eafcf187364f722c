package forward

import (
	"cmp"
	"slices"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// route forwards within the region, on the best route that the packet's past leaves open.
func (v visit) route() (Presence, bool) {
	if hop, ok := v.tableHop(); ok {
		return v.here(hop), true
	}
	found := v.cache.search(v.Table, v.To, v.state(), v.constraints())
	best := v.newChoice()
	for _, r := range found.routes {
		c := candidate{next: r.FirstHop(), rank: rankOf(r)}
		// A session can end a moment before the table knows.
		if !best.beats(c) && v.usable(v.here(c.next)) {
			best.offer(c)
		}
	}
	v.offerExits(&best)
	if next, ok := best.pick(); ok {
		return next, true
	}
	for _, l := range v.cache.blockers(found, v.To, v.state(), v.constraints()) {
		v.carry(l)
	}
	return Presence{}, false
}

// tableHop returns the table's best hop, if nothing in the packet's past calls for a search.
func (v visit) tableHop() (region.ASN, bool) {
	if v.Steps != v.last() || len(v.Failures)+len(v.avoid) > 0 || v.Exits != nil && v.mayExit() {
		return 0, false
	}
	hop, ok := v.Table.NextHop(v.To, v.state(), v.Flow)
	if !ok || v.onPath(hop) || v.triedLast(hop) || !v.Live(v.here(hop)) {
		return 0, false
	}
	// Within a cluster, the table's best route may lead back through the path.
	g, side := v.Table.Graph(), v.side()
	for at, next := v.last(), hop; at >= 0 && v.Path[at].Side == side; at-- {
		if rel, _ := g.Rel(v.Path[at].AS, next); rel.Lateral() {
			return 0, false
		}
		next = v.Path[at].AS
	}
	return hop, true
}

// constraints returns what the rest of the path must keep clear of in this
// region. It holds until the next call.
func (v visit) constraints() pathset.Avoid {
	avoid, side := &v.cache.avoid, v.side()
	avoid.ASes, avoid.Links = append(avoid.ASes[:0], v.avoid...), v.failures(avoid.Links[:0], side)
	for _, h := range v.Path[:v.last()] {
		if h.Side == side {
			avoid.ASes = append(avoid.ASes, h.AS)
		}
	}
	for _, r := range v.Returns {
		if r.At == v.last() {
			avoid.Links = append(avoid.Links, region.NewLink(v.Table.Self(), r.By))
		}
	}
	return *avoid
}

// rank orders ways on as pathset.Route.Compare orders routes. Lower is better in each place.
type rank [5]int64

func rankOf(r pathset.Route) rank {
	backup := int64(0)
	if r.Backup {
		backup = 1
	}
	return rank{backup, -int64(r.Preference), int64(r.Class), int64(r.Laterals), int64(r.Hops())}
}

// candidate is a neighbour that the packet could go to.
type candidate struct {
	next region.ASN
	rank rank
	// last says that the neighbour is tried after all others, whatever its rank.
	last bool
}

func (c candidate) compare(o candidate) int {
	switch {
	case c.last && !o.last:
		return 1
	case o.last && !c.last:
		return -1
	}
	return slices.Compare(c.rank[:], o.rank[:])
}

// choice keeps the candidates that tie for best, in the cache's scratch space.
type choice struct {
	v    visit
	best candidate
}

func (v visit) newChoice() choice {
	v.cache.tied = v.cache.tied[:0]
	return choice{v: v}
}

// beats reports whether a better candidate than c has been offered.
func (ch *choice) beats(c candidate) bool { return len(ch.v.cache.tied) > 0 && ch.best.compare(c) < 0 }

func (ch *choice) offer(c candidate) {
	c.last = ch.v.triedLast(c.next)
	tied := &ch.v.cache.tied
	switch {
	case ch.beats(c):
	case ch.best.compare(c) == 0:
		*tied = append(*tied, c.next)
	default:
		ch.best, *tied = c, append((*tied)[:0], c.next)
	}
}

// pick returns the one of the best candidates that the packet's flow takes.
func (ch *choice) pick() (Presence, bool) {
	v := ch.v
	if len(v.cache.tied) == 0 {
		return Presence{}, false
	}
	return v.here(v.cache.tied[v.Table.Pick(v.Flow, len(v.cache.tied))]), true
}

// Nearest returns the one of a prefix's origins to which the node has the best
// route, or the first if it has none.
func (c *Cache) Nearest(table *pathset.Table, origins []region.ASN, state pathset.State) region.ASN {
	if slices.Contains(origins, table.Self()) {
		return table.Self()
	}
	if len(origins) == 1 {
		return origins[0]
	}
	var nearest region.ASN
	var best pathset.Route
	for _, a := range origins {
		routes := c.search(table, a, state, pathset.Avoid{}).routes
		if len(routes) > 0 && (nearest == 0 || routes[0].Compare(best) < 0) {
			nearest, best = a, routes[0]
		}
	}
	return cmp.Or(nearest, origins[0])
}
