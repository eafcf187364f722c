package flood

import (
	"iter"
	"maps"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// SetGraph installs another version of the graph. Sessions on links that it
// keeps go on. The caller must end those on links that it removes or makes
// passive, and give grace time to the links that are now Starting. It fails,
// and changes nothing, if the graph has a provider cycle.
func (m *Machine) SetGraph(g *region.Graph) error {
	if _, err := g.Hierarchy(); err != nil {
		return err
	}
	neighbors := map[region.ASN]neighbor{}
	for a, rel := range m.activeNeighbors(g) {
		n := m.neighbors[a]
		switch was, existed := m.sessionRel(a); {
		case !existed:
			n = neighbor{link: Starting, noSession: true}
		case was != rel && !n.noSession:
			n.needsFullSync = true
		}
		if !n.idle() {
			neighbors[a] = n
		}
	}
	for a, n := range m.neighbors {
		if m.passiveIn(m.g, a) && m.passiveIn(g, a) {
			neighbors[a] = n
		}
	}
	m.g, m.neighbors, m.reporter, m.stale = g, neighbors, nil, true
	maps.DeleteFunc(m.received, func(exit pathset.Exit, _ []region.Link) bool {
		_, kept := m.sessionRel(exit.To)
		return !kept
	})
	m.cluster.reached = nil
	m.refileRecords()
	return nil
}

// Active reports whether a node runs for an AS: whether the graph gives it an
// endpoint, or gives none to any AS.
func Active(g *region.Graph, a region.ASN) bool {
	endpoints := g.Header().Endpoints
	return len(endpoints) == 0 || endpoints[a] != ""
}

// Neighbors yields the neighbours that the AS is to have sessions with.
func (m *Machine) Neighbors() iter.Seq2[region.ASN, region.Rel] { return m.activeNeighbors(m.g) }

// activeNeighbors yields the neighbours in g that the AS has sessions with.
func (m *Machine) activeNeighbors(g *region.Graph) iter.Seq2[region.ASN, region.Rel] {
	return func(yield func(region.ASN, region.Rel) bool) {
		self, ok := g.Index(m.self)
		if !ok || !Active(g, m.self) {
			return
		}
		for i, rel := range g.Neighbors(self) {
			if a := g.ASN(i); Active(g, a) && !yield(a, rel) {
				return
			}
		}
	}
}

// sessionRel returns the label of the arc to n, if that link is to have a session.
func (m *Machine) sessionRel(n region.ASN) (region.Rel, bool) {
	rel, ok := m.g.Rel(m.self, n)
	return rel, ok && Active(m.g, n) && Active(m.g, m.self)
}

// heads returns the AS's neighbours with one label, as indexes.
func (m *Machine) heads(a region.ASN, rel region.Rel) []region.Index {
	i, ok := m.g.Index(a)
	if !ok {
		return nil
	}
	return m.g.Heads(i, rel)
}

var lateralRels = []region.Rel{region.P2PBkup, region.P2PAtt}

func (m *Machine) inCluster() bool {
	return len(m.heads(m.self, region.P2PBkup))+len(m.heads(m.self, region.P2PAtt)) > 0
}
