package localpolicy

import (
	"math"

	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/region"
)

// preferredDownstream returns the peer sessions of a cluster whose routes it
// passes on to a peer or provider without raising their backup level.
func (p *Policy) preferredDownstream(cluster region.Index) map[session]bool {
	passed := map[region.Index]bool{}
	for _, i := range p.members[cluster] {
		for e, added := range p.settings[i].exports {
			if added == preferredStep {
				passed[e.from] = true
			}
		}
	}
	preferred := map[session]bool{}
	for s := range p.sessions(cluster) {
		if s.role == peer && passed[s.neighbor] {
			preferred[s] = true
		}
	}
	return preferred
}

// floor returns the least liked of a cluster's sessions whose routes go to
// peers or providers at an unchanged backup level, and its preference.
func (p *Policy) floor(cluster region.Index) (least session, pref int) {
	preferred, pref := p.preferredDownstream(cluster), math.MaxInt
	for s := range p.sessions(cluster) {
		if (s.role == customer || preferred[s]) && p.pref(s) < pref {
			least, pref = s, p.pref(s)
		}
	}
	return least, pref
}

// downhillPeers returns each AS's OC peers, or with selective exports its DP
// peers: those that it likes at least as well as its cluster's floor. A tie
// counts, since the shorter path then wins.
func (p *Policy) downhillPeers() digraph.Graph {
	d := make(digraph.Graph, p.g.Len())
	for cluster := range region.Index(p.g.Len()) {
		_, floor := p.floor(cluster)
		for s := range p.sessions(cluster) {
			if s.role == peer && p.pref(s) >= floor {
				d[s.at] = append(d[s.at], s.neighbor)
			}
		}
	}
	return d
}

// upstream finds where provider routes can cross peerings. It returns the
// sessions on which they can arrive, and each AS's UP peers: those to which it
// passes them without raising their backup level.
func (p *Policy) upstream() (arrive map[session]bool, uphillPeers digraph.Graph) {
	type entry struct{ cluster, neighbor region.Index }
	type rule struct {
		at, to region.Index
		added  step
	}
	rules := map[entry][]rule{}
	var queue []entry
	for i := range region.Index(p.g.Len()) {
		for e, added := range p.settings[i].exports {
			if rel, _ := p.g.Between(i, e.to); p.model.role(rel) == peer {
				rules[entry{p.cluster[i], e.from}] = append(rules[entry{p.cluster[i], e.from}], rule{i, e.to, added})
			}
		}
		for _, n := range p.g.Heads(i, region.C2P) {
			queue = append(queue, entry{p.cluster[i], n})
		}
	}
	arrive = map[session]bool{}
	preferred := map[session]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, r := range rules[queue[0]] {
			arrive[session{r.to, r.at, peer}] = true
			if r.added == preferredStep {
				preferred[session{r.at, r.to, peer}] = true
			}
			queue = append(queue, entry{p.cluster[r.to], r.at})
		}
		delete(rules, queue[0])
	}
	uphillPeers = make(digraph.Graph, p.g.Len())
	for cluster := range region.Index(p.g.Len()) {
		for s := range p.sessions(cluster) {
			if preferred[s] {
				uphillPeers[s.at] = append(uphillPeers[s.at], s.neighbor)
			}
		}
	}
	return arrive, uphillPeers
}

func (p *Policy) preferredSiblings() digraph.Graph {
	d := make(digraph.Graph, p.g.Len())
	for i := range d {
		d[i] = p.settings[i].preferredSiblings
	}
	return d
}

// joined returns the arcs to the given peers, to siblings and, if asked, to customers.
func (p *Policy) joined(peers digraph.Graph, customers bool) digraph.Graph {
	var rels []region.Rel
	if customers {
		rels = append(rels, region.P2C)
	}
	if p.model == Siblings {
		rels = append(rels, region.P2PAtt)
	}
	d := digraph.Of(p.g, rels...)
	for i := range d {
		d[i] = append(d[i], peers[i]...)
	}
	return d
}

// cycle returns a ring of customers and the given peers, with each sibling cluster as one AS.
func (p *Policy) cycle(peers digraph.Graph) []region.Arc {
	return digraph.Arcs(p.g, p.joined(peers, true).Ring(func(from, to region.Index) bool {
		rel, _ := p.g.Between(from, to)
		return p.model.role(rel) != sibling
	}))
}
