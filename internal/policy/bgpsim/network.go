// Package bgpsim simulates what one failure costs BGP: path-vector routing with
// the policy of Gao and Rexford, one prefix for each AS, withdrawals, path
// hunting and an advertisement interval, on links with delays.
//
// It adds time to the model of package pathvector. A router answers events on a
// clock of its own that no prefix influences, so prefixes do not interact, and
// each is simulated by itself. A stub passes no route on, so it has no state:
// what is sent to it is only counted.
package bgpsim

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
)

// Options sets up a Network.
type Options struct {
	Seed uint64
	// Delay returns a link's delay, which must be positive.
	Delay func(a, b region.ASN) time.Duration
	// Work is the period at which a router answers what it has received. It must be positive.
	Work time.Duration
	// MRAI is the least time between two announcements of a prefix on a session. Withdrawals do not wait.
	MRAI time.Duration
	// Sample is the most prefixes simulated of those below a failure, and of the others. With 0 all are.
	Sample int
}

// gaoRexford prefers customers to peers to providers, and takes a lateral link for a peering.
var gaoRexford = policy.PCPoP()

// Network is a graph at rest. It is safe for concurrent use.
type Network struct {
	g       *region.Graph
	options Options
	// routers are the ASes with a customer. routerOf gives an AS's place among them, or -1 for a stub.
	routers  []router
	routerOf []int32
	arcs     []arc
	// shuffled holds all ASes in the order in which samples take them.
	shuffled []region.Index
	// tables keeps the routes at rest to each AS, while there is room.
	tables []atomic.Pointer[table]
	room   atomic.Int64
}

// router is an AS with a customer. Its arcs lead to routers from first, and to stubs from firstStub until end.
type router struct {
	as                    region.Index
	first, firstStub, end int32
	phase                 time.Duration
}

// arc is one direction of a session.
type arc struct {
	to region.Index
	// reverse is the other direction, or -1 if this one leads to a stub.
	reverse int32
	rel     region.Rel
	delay   time.Duration
}

// New returns g at rest. It fails if g has a provider cycle, with which BGP need not converge.
func New(g *region.Graph, options Options) (*Network, error) {
	if _, err := g.Hierarchy(); err != nil {
		return nil, err
	}
	n := &Network{
		g: g, options: options, routerOf: make([]int32, g.Len()), tables: make([]atomic.Pointer[table], g.Len()),
	}
	n.room.Store(tableBytes)
	for i := range region.Index(g.Len()) {
		n.routerOf[i] = -1
		if len(g.Heads(i, region.P2C)) > 0 {
			n.routerOf[i] = int32(len(n.routers))
			n.routers = append(n.routers, router{as: i, phase: options.phase(g.ASN(i))})
		}
	}
	for i := range n.routers {
		r := &n.routers[i]
		r.first = int32(len(n.arcs))
		r.firstStub = n.addArcs(r.as, false)
		r.end = n.addArcs(r.as, true)
	}
	for _, r := range n.routers {
		for at := r.first; at < r.firstStub; at++ {
			n.arcs[at].reverse, _ = n.find(n.arcs[at].to, r.as)
		}
	}
	for _, i := range rand.New(rand.NewPCG(options.Seed, 0)).Perm(g.Len()) {
		n.shuffled = append(n.shuffled, region.Index(i))
	}
	return n, nil
}

func (n *Network) isStub(i region.Index) bool { return n.routerOf[i] < 0 }

// addArcs adds an AS's arcs to stubs or to routers, ordered by label and neighbour, and returns their end.
func (n *Network) addArcs(from region.Index, stubs bool) int32 {
	for to, rel := range n.g.Neighbors(from) {
		if n.isStub(to) == stubs {
			n.arcs = append(n.arcs, arc{to, -1, rel, n.options.Delay(n.g.ASN(from), n.g.ASN(to))})
		}
	}
	return int32(len(n.arcs))
}

// find returns the arc between two ASes, if they are neighbours and the first is a router.
func (n *Network) find(from, to region.Index) (int32, bool) {
	rel, linked := n.g.Between(from, to)
	if !linked || n.isStub(from) {
		return -1, false
	}
	r := &n.routers[n.routerOf[from]]
	first, end := r.first, r.firstStub
	if n.isStub(to) {
		first, end = r.firstStub, r.end
	}
	at, _ := slices.BinarySearchFunc(n.arcs[first:end], arc{to: to, rel: rel}, func(a, b arc) int {
		return cmp.Or(cmp.Compare(a.rel, b.rel), cmp.Compare(a.to, b.to))
	})
	return first + int32(at), true
}

// random returns a number that depends only on the seed, an AS and an instant.
func (o Options) random(a region.ASN, at time.Duration) uint64 {
	return rand.NewPCG(o.Seed^uint64(a)<<32, uint64(at)).Uint64()
}

// phase returns the first instant at which an AS answers.
func (o Options) phase(a region.ASN) time.Duration {
	return time.Duration(o.random(a, 0) % uint64(o.Work))
}

// nextTurn returns the first instant after now at which a router with the given phase answers.
func (o Options) nextTurn(phase, now time.Duration) time.Duration {
	return now + o.Work - (now+o.Work-phase)%o.Work
}

// interval returns the MRAI that an AS starts now: three quarters to all of it, as in RFC 4271.
func (o Options) interval(a region.ASN, now time.Duration) time.Duration {
	if o.MRAI == 0 {
		return 0
	}
	return o.MRAI - time.Duration(o.random(a, now)%uint64(o.MRAI/4+1))
}
