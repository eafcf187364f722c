package node

import (
	"maps"

	"github.com/dtia-routing/dtia/internal/graph/linkset"
	"github.com/dtia-routing/dtia/pathset"
)

// Table returns the node's current table, or nil while it has no graph that
// holds its AS. It takes no lock.
func (n *Node) Table() *pathset.Table { return n.table.Load() }

func (lp *loop) updateTable() {
	g, view, old := lp.machine.Graph(), lp.machine.View(), lp.Table()
	var table *pathset.Table
	switch {
	case old == nil || old.Graph() != g:
		table = lp.rankedTable(g, view)
	case sameView(old.View(), view):
		return
	default:
		table = old.Update(view)
	}
	lp.table.Store(table)
	lp.noteFailures(view)
	lp.events.TableChanged()
}

func sameView(a, b pathset.View) bool {
	return linkset.Equal(a.Down, b.Down) && maps.EqualFunc(a.Reports, b.Reports, linkset.Equal)
}
