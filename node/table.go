package node

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/dtia-routing/dtia/internal/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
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
	return slices.Equal(a.Down, b.Down) && maps.EqualFunc(a.Reports, b.Reports, slices.Equal)
}

// claim is one source's word that a link is down.
type claim struct {
	link          region.Link
	reporter, via region.ASN
}

// noteFailures keeps the time at which each claim in the view was first heard.
func (n *Node) noteFailures(view pathset.View) {
	self, now := n.config.ASN, time.Now()
	claims := make(map[claim]time.Time, len(n.claims))
	note := func(c claim) {
		if c.via == self {
			c.via = 0
		}
		claims[c] = cmp.Or(n.claims[c], now)
	}
	for _, l := range view.Down {
		for _, reporter := range n.machine.Witnesses(l) {
			note(claim{l, reporter, reporter})
		}
	}
	for exit, report := range view.Reports {
		for _, l := range report {
			note(claim{l, exit.To, exit.From})
		}
	}
	n.claims = claims
}

func (n *Node) failures() []*adminpb.Failure {
	var failures []*adminpb.Failure
	for _, c := range slices.SortedFunc(maps.Keys(n.claims), func(a, b claim) int {
		return cmp.Or(a.link.Compare(b.link), cmp.Compare(a.reporter, b.reporter), cmp.Compare(a.via, b.via))
	}) {
		failures = append(failures, &adminpb.Failure{
			Link: routeview.Link(c.link), Reporter: uint32(c.reporter), Via: uint32(c.via), Since: timestamppb.New(n.claims[c]),
		})
	}
	return failures
}
