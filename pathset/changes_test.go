package pathset

import (
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

func TestReachChangesMatchAFullScan(t *testing.T) {
	onlyIn := func(a, b *Table, q Query) (only []region.ASN) {
		if a == nil {
			return nil
		}
		for _, d := range a.Graph().ASNs() {
			if a.Reaches(d, q) && (b == nil || !b.Reaches(d, q)) {
				only = append(only, d)
			}
		}
		return only
	}
	var old *Table // At the start of a trial it is of another graph.
	forTrials(t, 500, 40, func(t *testing.T, tr trial) {
		first := tr.table(t, tr.withReports())
		second := first.Update(View{Down: tr.someLinks(), Reports: first.View().Reports})
		for _, now := range []*Table{first, second, second.Update(View{}), first.Update(tr.withReports()), nil, first} {
			for _, q := range queries {
				lost, gained := ReachChanges(old, now, q)
				wantLost, wantGained := onlyIn(old, now, q), onlyIn(now, old, q)
				if !slices.Equal(lost, wantLost) || !slices.Equal(gained, wantGained) {
					t.Fatalf("%+v: lost %v and gained %v, want %v and %v", q, lost, gained, wantLost, wantGained)
				}
			}
			old = now
		}
	})
}
