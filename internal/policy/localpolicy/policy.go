package localpolicy

import (
	"iter"

	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/region"
)

// The local preferences of an AS that sets none. Higher is better.
const (
	customerPref = 300
	peerPref     = 200
	upstreamPref = 150
	providerPref = 100
)

// Policy is every AS's configuration on one graph.
type Policy struct {
	g        *region.Graph
	model    Model
	settings []*settings
	// cluster names each AS's sibling cluster by one member. Outside the model
	// Siblings, each AS is its own.
	cluster []region.Index
	members digraph.Graph
}

// settings is what one AS has configured.
type settings struct {
	byRole            map[role]int
	local, upstream   map[region.Index]int
	preferredSiblings []region.Index
	exports           map[export]step
}

// export is a selective export: routes that came from one neighbour go to another.
type export struct{ from, to region.Index }

// step is what a selective export adds to a route's backup level.
type step int

const (
	preferredStep step = 0
	backupStep    step = 1
)

// New returns the policy in which every AS keeps the model's defaults.
func New(g *region.Graph, m Model) *Policy {
	p := &Policy{g: g, model: m, settings: make([]*settings, g.Len()), members: make(digraph.Graph, g.Len())}
	siblings := make(digraph.Graph, g.Len())
	if m == Siblings {
		siblings = digraph.Of(g, region.P2PAtt)
	}
	p.cluster = siblings.Components()
	defaults := &settings{}
	for i, cluster := range p.cluster {
		p.settings[i] = defaults
		p.members[cluster] = append(p.members[cluster], region.Index(i))
	}
	return p
}

// Model returns the model that the policy claims to follow.
func (p *Policy) Model() Model { return p.model }

// session is a link out of a cluster, seen from the member that has it.
type session struct {
	at, neighbor region.Index
	role         role
}

// sessions yields the links of a cluster to its customers, providers and peers.
func (p *Policy) sessions(cluster region.Index) iter.Seq[session] {
	return func(yield func(session) bool) {
		for _, i := range p.members[cluster] {
			for n, rel := range p.g.Neighbors(i) {
				if r := p.model.role(rel); r <= peer && !yield(session{i, n, r}) {
					return
				}
			}
		}
	}
}

// pref returns the local preference of a session's routes, upstream peer routes aside.
func (p *Policy) pref(s session) int {
	own := p.settings[s.at]
	if pref, ok := own.local[s.neighbor]; ok {
		return pref
	}
	if pref, ok := own.byRole[s.role]; ok {
		return pref
	}
	switch {
	case s.role == provider:
		return providerPref
	case s.role == peer && p.model != GuidelineB:
		return peerPref
	}
	return customerPref
}

// upstreamPref returns the local preference of a peer's routes that go on through a provider.
func (p *Policy) upstreamPref(s session) int {
	if pref, ok := p.settings[s.at].upstream[s.neighbor]; ok {
		return pref
	}
	return upstreamPref
}
