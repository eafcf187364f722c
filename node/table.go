package node

import (
	"maps"

	"github.com/dtia-routing/dtia/internal/graph/linkset"
	"github.com/dtia-routing/dtia/pathset"
)

// Table returns the node's current table, or nil while it has no graph that
// holds its AS. It takes no lock.
func (n *Node) Table() *pathset.Table { return n.table.Load() }

func (n *Node) updateTable() {
	g, view, old := n.machine.Graph(), n.machine.View(), n.Table()
	var table *pathset.Table
	switch {
	case old == nil || old.Graph() != g:
		table = n.rankedTable(g, view)
	case sameView(old.View(), view):
		return
	default:
		table = old.Update(view)
	}
	n.table.Store(table)
	n.noteFailures(view)
	n.offerReach()
	n.watchers.tableChanged()
}

func sameView(a, b pathset.View) bool {
	return linkset.Equal(a.Down, b.Down) && maps.EqualFunc(a.Reports, b.Reports, linkset.Equal)
}
