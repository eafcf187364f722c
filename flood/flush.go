package flood

import (
	"github.com/dtia-routing/dtia/internal/graph/linkset"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Flush does the work for all events since the last call, once, and returns the
// messages to send, in a fixed order. A neighbour gets one, except that a lateral
// one gets several if the records fill a frame or must be asked for again.
func (m *Machine) Flush() []Message {
	if !m.g.Has(m.self) || !Active(m.g, m.self) {
		return nil
	}
	anyFullSync, asked := false, m.cluster.mustAsk
	for _, n := range m.neighbors {
		anyFullSync = anyFullSync || n.needsFullSync
		asked = asked || n.askedForRecords
	}
	changes := m.updateReports()
	var out []Message
	for _, rel := range reportRels {
		if change := changes[direction(rel)]; change != nil || anyFullSync {
			out = m.sendReport(out, rel, change)
		}
	}
	if m.inCluster() {
		m.issueRecord()
		// Most records that arrive in a dense cluster are repeats, and call for nothing.
		if anyFullSync || asked || len(m.cluster.unsent) > 0 {
			out = m.floodRecords(out)
		}
	}
	m.cluster.unsent, m.cluster.mustAsk = nil, false
	for a, n := range m.neighbors {
		if n.needsFullSync || n.askedForRecords {
			n.needsFullSync, n.askedForRecords = false, false
			m.set(a, n)
		}
	}
	return out
}

// reportRels are the labels of the arcs over which reports are sent.
var reportRels = []region.Rel{region.P2C, region.C2P, region.P2P}

// direction returns the state in which the paths of the neighbour at the head
// of an arc arrive, if they start there.
func direction(toNeighbor region.Rel) pathset.State {
	state, _ := pathset.Up.Next(toNeighbor.Reverse())
	return state
}

func (m *Machine) newFrame(toNeighbor region.Rel, whole bool) *Frame {
	return &Frame{Sequence: m.g.Header().Sequence, Direction: direction(toNeighbor), Whole: whole}
}

// updateReports brings the reports up to date, and returns for each Direction a
// frame with the differences, or nil if there are none.
func (m *Machine) updateReports() (changes [4]*Frame) {
	if !m.stale {
		return changes
	}
	m.stale = false
	// No path goes on through an AS without customers or lateral links, so it loses nobody anything.
	transit := len(m.heads(m.self, region.P2C)) > 0 || m.inCluster()
	if transit {
		if m.reporter == nil {
			// This cannot fail: the graph holds the AS and has no cycle.
			m.reporter, _ = pathset.NewReporter(m.g, m.self)
		}
		m.reporter.Update(m.view(m.announced))
	}
	for _, rel := range reportRels {
		d := direction(rel)
		var report linkset.Set
		if transit && len(m.heads(m.self, rel)) > 0 {
			report = m.reporter.Report(d)
		}
		if up, down := linkset.Diff(m.reports[d], report); len(down)+len(up) > 0 {
			m.reports[d] = report
			changes[d] = m.newFrame(rel, false)
			changes[d].LinkDown, changes[d].LinkUp = down, up
		}
	}
	return changes
}

// sendReport appends the messages for the neighbours with one label: the whole
// report where one is needed, and else the change, if there is one.
func (m *Machine) sendReport(out []Message, rel region.Rel, change *Frame) []Message {
	var whole *Frame
	for _, i := range m.heads(m.self, rel) {
		to := m.g.ASN(i)
		switch n := m.neighbors[to]; {
		case n.needsFullSync:
			if whole == nil {
				whole = m.newFrame(rel, true)
				whole.LinkDown = m.reports[whole.Direction]
			}
			out = append(out, Message{to, whole})
		case change != nil && !n.noSession && Active(m.g, to):
			out = append(out, Message{to, change})
		}
	}
	return out
}
