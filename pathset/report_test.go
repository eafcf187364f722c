package pathset

import (
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

func sameReports(t *testing.T, tr trial, view View) {
	t.Helper()
	everyAS := func(region.ASN) bool { return true }
	for arrival := range unreached {
		want := sortLinks(append(
			naiveReport(tr.g, tr.self, view, Query{arrival, false}, everyAS),
			naiveReport(tr.g, tr.self, view, Query{arrival, true}, everyAS)...))
		if got, err := Report(tr.g, tr.self, view, arrival); err != nil || !slices.Equal(got, want) {
			t.Errorf("report for %v under %v: %v, %v; want %v", arrival, view, got, err, want)
		}
	}
}

func TestReportMatchesItsDefinition(t *testing.T) {
	forTrials(t, 1500, 20, func(t *testing.T, tr trial) {
		sameReports(t, tr, tr.view)
		sameReports(t, tr, tr.withReports())
	})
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
