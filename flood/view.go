package flood

import (
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/linkset"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// View returns what the AS knows, for its own table. Unlike its reports, the
// view counts a quiet stub's failed link and a link in its grace time as down.
// Later events do not change the result.
func (m *Machine) View() pathset.View {
	return m.view(func(_ region.Link, n neighbor) bool { return n.link != Up })
}

// Witnesses returns who says that a link in the View's Down has failed: the AS
// itself, or the members of its cluster at the link's ends.
func (m *Machine) Witnesses(l region.Link) []region.ASN {
	if l.Has(m.self) {
		return []region.ASN{m.self}
	}
	return slices.DeleteFunc([]region.ASN{l.A, l.B}, func(end region.ASN) bool {
		return !slices.Contains(m.cluster.members.held[end].Failed, l)
	})
}

// announced reports whether one of the AS's own links counts as failed for others.
func (m *Machine) announced(l region.Link, n neighbor) bool {
	return n.link == Down && !m.g.Quiet(l)
}

func (m *Machine) view(failed func(region.Link, neighbor) bool) pathset.View {
	var v pathset.View
	if len(m.received) > 0 {
		v.Reports = maps.Clone(m.received)
	}
	report := func(from, to region.ASN, links linkset.Set) {
		if v.Reports == nil {
			v.Reports = make(map[pathset.Exit][]region.Link, len(m.cluster.members.held))
		}
		v.Reports[pathset.Exit{From: from, To: to}] = links
	}
	for a, n := range m.neighbors {
		if l := region.NewLink(m.self, a); failed(l, n) {
			v.Down = append(v.Down, l)
		}
	}
	for r := range m.reachedRecords {
		for _, l := range r.Failed {
			// A member speaks for its own links only, and this AS knows its own best.
			if l.Has(r.Origin) && !l.Has(m.self) {
				v.Down = append(v.Down, l)
			}
		}
		for _, each := range r.Reports {
			report(r.Origin, each.From, each.Links)
		}
	}
	v.Down = linkset.Of(v.Down)
	return v
}
