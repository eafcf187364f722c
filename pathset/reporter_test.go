package pathset

import (
	"cmp"
	"maps"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/linkset"
	"github.com/dtia-routing/dtia/region"
)

func (tr trial) reporter(t *testing.T) *Reporter {
	t.Helper()
	r, err := NewReporter(tr.g, tr.self)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func sameReports(t *testing.T, tr trial, r *Reporter, view View, arrivals ...State) {
	t.Helper()
	everyAS := func(region.ASN) bool { return true }
	r.Update(view)
	for _, arrival := range arrivals {
		want := linkset.Of(append(
			naiveReport(tr.g, tr.self, view, Query{arrival, false}, everyAS),
			naiveReport(tr.g, tr.self, view, Query{arrival, true}, everyAS)...))
		if got := r.Report(arrival); !slices.Equal(got, want) {
			t.Errorf("report for %v under %v: %v, want %v", arrival, view, got, want)
		}
	}
}

var everyState = []State{Up, Across, Down, Peered}

func TestReportMatchesItsDefinition(t *testing.T) {
	forTrials(t, 1000, 20, func(t *testing.T, tr trial) {
		r := tr.reporter(t)
		sameReports(t, tr, r, tr.view, everyState...)
		sameReports(t, tr, r, tr.withReports(), everyState...)
	})
}

// Single links come and go, which is what amends a report and repairs a table.
func TestSmallChanges(t *testing.T) {
	forTrials(t, 150, 25, func(t *testing.T, tr trial) {
		view, arcs := tr.withReports(), slices.Collect(tr.g.Arcs())
		exits := slices.SortedFunc(maps.Keys(view.Reports), func(a, b Exit) int {
			return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To))
		})
		r, table := tr.reporter(t), tr.table(t, view)
		exits = slices.DeleteFunc(exits, func(e Exit) bool {
			from, _ := tr.g.Index(e.From)
			return r.member(from) < 0
		})
		for range min(40, 4*len(arcs)) {
			a := arcs[tr.rng.IntN(len(arcs))]
			one := []region.Link{a.Link()}
			toggle := func(links []region.Link) []region.Link {
				if slices.Contains(links, one[0]) {
					return linkset.Without(linkset.Of(links), one)
				}
				return slices.Concat(links, one)
			}
			if at := tr.rng.IntN(len(exits) + 1); at == len(exits) {
				view.Down = toggle(view.Down)
			} else {
				view.Reports = maps.Clone(view.Reports)
				view.Reports[exits[at]] = toggle(view.Reports[exits[at]])
			}
			sameReports(t, tr, r, view, Up, everyState[tr.rng.IntN(len(everyState))])
			table = table.Update(view)
		}
		sameFirstHops(t, tr, table)
	})
}

func TestLinkNamedBothWays(t *testing.T) {
	g, err := region.New(region.Header{}, []region.Arc{{From: 1, To: 2, Rel: region.P2C}})
	if err != nil {
		t.Fatal(err)
	}
	table := trial{g: g, self: 1}.table(t, View{Down: []region.Link{{A: 1, B: 2}, {A: 2, B: 1}}})
	table = table.Update(View{Down: []region.Link{{A: 1, B: 2}}})
	if table.Reaches(2, Query{}) {
		t.Error("the link is up while the view still names it")
	}
	if !table.Update(View{}).Reaches(2, Query{}) {
		t.Error("the link stays down")
	}
}

func TestBlockers(t *testing.T) {
	forTrials(t, 300, 14, func(t *testing.T, tr trial) {
		table := tr.table(t, tr.withReports())
		for _, q := range queries {
			for _, d := range tr.g.ASNs() {
				want := naiveReport(tr.g, tr.self, table.View(), q, func(a region.ASN) bool { return a == d })
				if got := table.Blockers(d, q); !slices.Equal(got, want) {
					t.Errorf("%+v to %v under %v: %v, want %v", q, d, table.View(), got, want)
				}
			}
		}
	})
}
