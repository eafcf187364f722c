package pathset

import (
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

func TestFirstHopsMatchEnumeration(t *testing.T) {
	forTrials(t, 1500, 10, func(t *testing.T, tr trial) {
		table := tr.table(t, tr.view)
		for _, q := range queries {
			paths, entries := tr.paths(q), 0
			for _, d := range tr.g.ASNs() {
				var want []region.ASN
				for _, p := range paths[d] {
					want = append(want, p[1])
				}
				slices.Sort(want)
				want = slices.Compact(want)
				entries += len(want)
				if got := table.FirstHops(d, q); !slices.Equal(got, want) || table.Reaches(d, q) != (len(want) > 0) {
					t.Errorf("%+v to %v: %v, want %v", q, d, got, want)
				}
			}
			if table.Reachable(q) != len(paths) || table.Entries(q) != entries {
				t.Errorf("%+v: %d ASes and %d entries, want %d and %d",
					q, table.Reachable(q), table.Entries(q), len(paths), entries)
			}
		}
	})
}

func sameFirstHops(t *testing.T, tr trial, table *Table) {
	t.Helper()
	for _, q := range queries {
		want := naiveFirstHops(walk(tr.g, tr.self, table.View(), q))
		for _, d := range tr.g.ASNs() {
			if got := table.FirstHops(d, q); !slices.Equal(got, want[d]) {
				t.Errorf("%+v to %v under %v: %v, want %v", q, d, table.View(), got, want[d])
			}
		}
	}
}

func TestUpdateMatchesNaiveAndKeepsOldTables(t *testing.T) {
	forTrials(t, 300, 30, func(t *testing.T, tr trial) {
		tables := []*Table{tr.table(t, tr.withReports())}
		for range 4 {
			// Mostly a change of one report, which is what takes the local way.
			last := tables[len(tables)-1]
			view := tr.withReports()
			if tr.rng.IntN(4) > 0 {
				view = View{Down: last.View().Down, Reports: map[Exit][]region.Link{}}
				for exit, report := range last.View().Reports {
					view.Reports[exit] = report
					if exit.From == tr.self && len(report) > 0 && uint32(exit.To)%3 == uint32(len(tables))%3 {
						view.Reports[exit] = tr.someLinks()
					}
				}
			}
			tables = append(tables, last.Update(view))
		}
		for _, table := range tables {
			sameFirstHops(t, tr, table)
		}
	})
}

// A hub has more lanes than one word holds, and more rows than one page.
func TestWideMasks(t *testing.T) {
	var arcs []region.Arc
	for n := region.ASN(10); n < 210; n++ {
		arcs = append(arcs,
			region.Arc{From: 1, To: n, Rel: []region.Rel{region.P2C, region.P2P, region.C2P}[n%3]},
			region.Arc{From: n, To: 1000 + n%7, Rel: region.P2C},
			region.Arc{From: n, To: 2000 + n, Rel: region.P2C})
	}
	for n := range region.ASN(7) {
		arcs = append(arcs, region.Arc{From: 1000 + n, To: 3000 + n%2, Rel: region.P2C})
	}
	g, err := region.New(region.Header{}, arcs)
	if err != nil {
		t.Fatal(err)
	}
	view := View{Reports: map[Exit][]region.Link{}}
	for n := region.ASN(10); n < 210; n += 2 {
		view.Reports[Exit{1, n}] = []region.Link{{A: n, B: 2000 + n}, {A: 1000, B: 3000}}
	}
	tr := trial{g: g, self: 1}
	sameFirstHops(t, tr, tr.table(t, View{}).Update(view))
	sameReports(t, tr, tr.reporter(t), view, everyState...)
}

func TestComputeRefuses(t *testing.T) {
	cyclic, err := region.New(region.Header{}, []region.Arc{
		{From: 1, To: 2, Rel: region.P2C}, {From: 2, To: 3, Rel: region.P2C}, {From: 3, To: 1, Rel: region.P2PAtt},
	})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Compute(cyclic, 1, View{}); err == nil || !strings.Contains(err.Error(), "cycle") {
		t.Errorf("a cycle through a cluster gave %v", err)
	}
	line, err := region.New(region.Header{}, []region.Arc{{From: 1, To: 2, Rel: region.P2C}})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Compute(line, 9, View{}); err == nil || !strings.Contains(err.Error(), "AS9 is not in the graph") {
		t.Errorf("an unknown AS gave %v", err)
	}
}
