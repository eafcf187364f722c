package reach

import (
	"math/bits"

	"github.com/dtia-routing/dtia/region"
)

// sourcesPerPass makes a mask one cache line.
const sourcesPerPass = 512

// mask is a set of the sources of a pass.
type mask [sourcesPerPass / 64]uint64

func (m *mask) set(bit int) { m[bit/64] |= 1 << (bit % 64) }

func (m *mask) add(other *mask) {
	for i := range m {
		m[i] |= other[i]
	}
}

// countWith returns the size of the intersection.
func (m *mask) countWith(other *mask) (n int) {
	for i := range m {
		n += bits.OnesCount64(m[i] & other[i])
	}
	return n
}

// pass finds all that some sources reach. In a graph with a hierarchy, a valid walk can be shortened to a valid
// path, so it need not keep a walk from passing an AS twice.
type pass struct {
	g *region.Graph
	h *region.Hierarchy
	// By AS: the sources that arrive from a customer, or begin there, and those that arrive in any way.
	up, reached []mask
}

func newPass(g *region.Graph, h *region.Hierarchy) *pass {
	return &pass{g, h, make([]mask, g.Len()), make([]mask, g.Len())}
}

// run fills p.reached and returns the sum of its sizes. Sources that the graph lacks reach nothing.
func (p *pass) run(sources []region.ASN) (pairs int64) {
	clear(p.up)
	clear(p.reached)
	for bit, a := range sources {
		i, ok := p.g.Index(a)
		if !ok {
			continue
		}
		p.up[i].set(bit)
		if p.h.Rank(i) < 0 {
			p.ascend([]region.Index{i})
		}
	}
	order := p.h.Order()
	for rank := len(order) - 1; rank >= 0; rank -= len(p.h.Cluster(rank)) {
		p.ascend(p.h.Cluster(rank))
	}
	for rank := 0; rank < len(order); rank += len(p.h.Cluster(rank)) {
		p.descend(p.h.Cluster(rank))
	}
	for i := range region.Index(p.g.Len()) {
		if p.h.Rank(i) < 0 {
			for _, provider := range p.g.Heads(i, region.C2P) {
				p.reached[i].add(&p.reached[provider])
			}
		}
		pairs += int64(p.reached[i].countWith(&p.reached[i]))
	}
	return pairs
}

// ascend takes a cluster whose customers are done. What comes up to one member goes on to all, and to their
// providers. But only that member's own peers may be next.
func (p *pass) ascend(cluster []region.Index) {
	var across mask
	for _, i := range cluster {
		if p.up[i] == (mask{}) {
			continue
		}
		across.add(&p.up[i])
		for _, peer := range p.g.Heads(i, region.P2P) {
			p.reached[peer].add(&p.up[i])
		}
	}
	if across == (mask{}) {
		return
	}
	for _, i := range cluster {
		p.reached[i].add(&across)
		for _, provider := range p.g.Heads(i, region.C2P) {
			p.up[provider].add(&across)
		}
	}
}

// descend takes a cluster whose providers are done. What comes down to one member goes on to all.
func (p *pass) descend(cluster []region.Index) {
	var down mask
	for _, i := range cluster {
		for _, provider := range p.g.Heads(i, region.C2P) {
			down.add(&p.reached[provider])
		}
	}
	for _, i := range cluster {
		p.reached[i].add(&down)
	}
}
