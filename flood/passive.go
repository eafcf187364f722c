package flood

import "github.com/dtia-routing/dtia/region"

// SetPassiveLink sets the state of the link to a passive neighbour, which is Up
// unless the caller says otherwise. A gateway calls it as its BGP session with
// that AS comes and goes, and the link floods like any other. The state lasts
// through each later graph in which the AS is still a passive neighbour. For
// any other AS the call has no effect.
func (m *Machine) SetPassiveLink(n region.ASN, state LinkState) {
	if m.passiveIn(m.g, n) && m.Link(n) != state {
		m.set(n, neighbor{link: state})
	}
}

// passiveIn reports whether g makes n a passive neighbour of this AS, and this AS active.
func (m *Machine) passiveIn(g *region.Graph, n region.ASN) bool {
	_, linked := g.Rel(m.self, n)
	return linked && !Active(g, n) && Active(g, m.self)
}
