package bgpsim

import (
	"cmp"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/policy/pathvector"
	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
)

// naive is BGP for all prefixes at once and at every AS, stubs too. It starts with no routes.
type naive struct {
	g       *region.Graph
	options Options
	events  []naiveEvent
	// in, out and ready are keyed by an AS, its neighbour and a prefix; dead by the first two.
	in, out map[[3]region.Index]*path
	ready   map[[3]region.Index]time.Duration
	dead    map[[2]region.Index]bool
	due     map[[2]int64]bool

	cost      Cost
	disturbed map[region.Index]bool
}

type naiveEvent struct {
	at     time.Duration
	isTurn bool
	do     func()
}

func newNaive(g *region.Graph, options Options) *naive {
	n := &naive{
		g: g, options: options, in: map[[3]region.Index]*path{}, out: map[[3]region.Index]*path{},
		ready: map[[3]region.Index]time.Duration{}, dead: map[[2]region.Index]bool{}, due: map[[2]int64]bool{},
		disturbed: map[region.Index]bool{},
	}
	for i := range region.Index(g.Len()) {
		n.wake(i, 0)
	}
	n.run()
	return n
}

func (n *naive) run() {
	for len(n.events) > 0 {
		first := 0
		for i, e := range n.events {
			if f := n.events[first]; e.at < f.at || e.at == f.at && e.isTurn {
				first = i
			}
		}
		do := n.events[first].do
		n.events = slices.Delete(n.events, first, first+1)
		do()
	}
}

// wake makes an AS answer at its next turn.
func (n *naive) wake(i region.Index, now time.Duration) {
	at := n.options.nextTurn(n.options.phase(n.g.ASN(i)), now)
	if key := [2]int64{int64(i), int64(at)}; !n.due[key] {
		n.due[key] = true
		n.events = append(n.events, naiveEvent{at, true, func() { n.answer(i, at) }})
	}
}

var uniform, _ = pathvector.Uniform(policy.PCPoP())

func (n *naive) best(i, origin region.Index) (best *path) {
	if i == origin {
		return &path{AS: i}
	}
	for j, rel := range n.g.Neighbors(i) {
		p := n.in[[3]region.Index{i, j, origin}]
		if p == nil || p.Visits(i) {
			continue
		}
		route, _ := uniform.Extend(p.Route, i, j, rel)
		if best == nil || cmp.Or(uniform.Compare(route, best.Route), cmp.Compare(j, best.Next.AS)) < 0 {
			best = &path{AS: i, Route: route, Next: p}
		}
	}
	return best
}

func (n *naive) answer(i region.Index, now time.Duration) {
	withdrawnAt := map[region.Index]bool{}
	for origin := range region.Index(n.g.Len()) {
		best := n.best(i, origin)
		for j, rel := range n.g.Neighbors(i) {
			key, p := [3]region.Index{i, j, origin}, best
			if p != nil && (p.Next != nil && p.Next.AS == j || rel != region.P2C && p.Route.Class != policy.Customer) {
				p = nil
			}
			switch {
			case n.dead[[2]region.Index{i, j}] || p.Equal(n.out[key]):
				continue
			case p != nil && n.ready[key] > now:
				n.wake(i, n.ready[key]-1)
				continue
			case p != nil:
				n.ready[key] = now + n.options.interval(n.g.ASN(i), now)
				n.cost.Updates++
			case !withdrawnAt[j]:
				withdrawnAt[j] = true
				n.cost.Updates++
			}
			n.out[key], n.disturbed[j] = p, true
			n.cost.FirstSent = cmp.Or(n.cost.FirstSent, now)
			n.learn(j, now+n.options.Delay(n.g.ASN(i), n.g.ASN(j)), func() { n.in[[3]region.Index{j, i, origin}] = p })
		}
	}
}

func (n *naive) learn(i region.Index, at time.Duration, change func()) {
	n.events = append(n.events, naiveEvent{at, false, func() {
		change()
		n.cost.LastChange = at
		n.wake(i, at)
	}})
}

func (n *naive) fail(notices []Notice) Cost {
	clear(n.ready)
	clear(n.due)
	clear(n.disturbed)
	n.cost = Cost{}
	for _, notice := range notices {
		i, _ := n.g.Index(notice.AS)
		j, _ := n.g.Index(notice.Neighbor)
		n.dead[[2]region.Index{i, j}] = true
		n.learn(i, notice.After, func() {
			for origin := range region.Index(n.g.Len()) {
				delete(n.in, [3]region.Index{i, j, origin})
			}
		})
	}
	n.run()
	n.cost.Disturbed = len(n.disturbed)
	return n.cost
}
