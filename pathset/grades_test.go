package pathset

import (
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/region"
)

// bestRoutes is the naive twin of a grade: one of the best routes to any of some ASes, and the hops that tie with it.
func bestRoutes(t *Table, arrival State, to ...region.ASN) (best Route, hops []region.ASN) {
	var routes []Route
	for _, d := range to {
		routes = append(routes, t.Routes(d, Query{Arrival: arrival}, Avoid{})...)
	}
	slices.SortFunc(routes, Route.Compare)
	for _, r := range routes {
		if r.Compare(routes[0]) == 0 {
			best, hops = r, append(hops, r.FirstHop())
		}
	}
	slices.Sort(hops)
	return best, slices.Compact(hops)
}

// changeOne returns the view with a few other links in Down or in one report of the AS's cluster.
func (tr trial) changeOne(table *Table) View {
	view := View{table.view.Down, maps.Clone(table.view.Reports)}
	if lane := tr.rng.IntN(len(table.exits)); lane == plainLane {
		view.Down = tr.someLinks()
	} else {
		e := table.exits[lane]
		view.Reports[Exit{tr.g.ASN(e.tail), tr.g.ASN(e.head)}] = tr.someLinks()
	}
	return view
}

func TestGradesFollowUpdates(t *testing.T) {
	forTrials(t, 250, 16, func(t *testing.T, tr trial) {
		table := tr.table(t, tr.withReports())
		if preferring, err := table.Prefer(Preferences{Peers: 100 * tr.rng.Uint32N(5)}); err == nil {
			table = preferring
		}
		for range 4 {
			old, arrival := table, []State{Up, Up, Up, Across, Down, Peered}[tr.rng.IntN(6)]
			table = old.Update(tr.changeOne(old))
			changes := BestChanges(old, table, arrival)
			for i, d := range tr.g.ASNs() {
				was, wasHops := bestRoutes(old, arrival, d)
				is, want := bestRoutes(table, arrival, d)
				got, singly := table.BestHops(d, arrival), table.gradeOne(region.Index(i), arrival).hops()
				if !slices.Equal(got, want) || !slices.Equal(singly, want) {
					t.Errorf("%v to %v under %v: %v, singly %v, want %v", arrival, d, table.view, got, singly, want)
				}
				changed := !slices.Equal(wasHops, want) || was.Compare(is) != 0
				if slices.Contains(changes, d) != changed {
					t.Errorf("%v to %v: the changes are %v, from %v to %v", arrival, d, changes, was, is)
				}
			}
			some := tr.g.ASNs()[tr.rng.IntN(tr.g.Len()-2):][:3]
			if _, want := bestRoutes(table, arrival, some...); !slices.Equal(table.BestHopsToAny(some, arrival), want) {
				t.Errorf("%v to any of %v: %v, want %v", arrival, some, table.BestHopsToAny(some, arrival), want)
			}
		}
	})
}

func internet(t *testing.T, ases int) trial {
	t.Helper()
	rng := rand.New(rand.NewPCG(1, 1))
	g, err := topogen.Internet(rng, ases, 0)
	if err != nil {
		t.Fatal(err)
	}
	return trial{rng: rng, g: g, self: g.ASNs()[g.Len()/2]}
}

func TestATableRanksAllOnlyWhenAskedForMany(t *testing.T) {
	tr := internet(t, 3000)
	table := tr.table(t, View{})
	lookUp := func(table *Table, to []region.ASN) {
		for _, d := range to {
			table.NextHop(d, Up, 0)
		}
	}
	few := tr.g.ASNs()[:5]
	allocs := testing.AllocsPerRun(2, func() { lookUp(table, few) })
	if allocs > 0 || table.graded[Up].all.Load() != nil {
		t.Errorf("a few destinations take %v allocations each time, or rank all", allocs)
	}
	var readers sync.WaitGroup
	for range 3 {
		readers.Go(func() { lookUp(table, tr.g.ASNs()) })
	}
	readers.Wait()

	last := region.Index(tr.g.Len() - 1)
	next := table.Update(View{Down: []region.Link{table.linkOf(arc{last, tr.g.Heads(last, region.C2P)[0]})}})
	lookUp(next, few[:1])
	copied := 0
	for at, page := range next.graded[Up].all.Load().pages {
		if page != table.graded[Up].all.Load().pages[at] {
			copied++
		}
	}
	if allocs := testing.AllocsPerRun(1, func() { lookUp(next, tr.g.ASNs()) }); allocs > 0 || copied > 1 {
		t.Errorf("after a stub's failure, look-ups take %v allocations and %d pages are new", allocs, copied)
	}
}

// Small graphs have no tails, since one word holds all their lanes.
func TestTailsMatchMasks(t *testing.T) {
	for seed := range uint64(12) {
		rng := rand.New(rand.NewPCG(seed, 2))
		// The hub, AS1, has 150 transit neighbours, and AS2 may be in its cluster. Providers have lower numbers.
		links := map[region.Link]region.Rel{{A: 1, B: 2}: []region.Rel{region.P2PAtt, region.C2P}[seed%2]}
		for n := region.ASN(10); n < 400; n++ {
			if n < 160 {
				links[region.Link{A: 1, B: n}] = []region.Rel{region.P2C, region.P2P}[rng.IntN(2)]
				links[region.Link{A: n, B: 160 + region.ASN(rng.IntN(240))}] = region.P2C
			}
			if n%10 == 0 {
				links[region.Link{A: n, B: n + 1}] = []region.Rel{region.P2PAtt, region.P2PBkup}[rng.IntN(2)]
				links[region.Link{A: 2, B: n}] = region.P2C
			}
			if below := n + 2 + region.ASN(rng.IntN(300)); below < 500 {
				links[region.Link{A: n, B: below}] = region.P2C
			}
		}
		var arcs []region.Arc
		for l, rel := range links {
			arcs = append(arcs, region.Arc{From: l.A, To: l.B, Rel: rel})
		}
		g, err := region.New(region.Header{}, arcs)
		if err != nil {
			t.Fatal(err)
		}
		tr := trial{rng: rng, g: g, self: 1}
		o, view := tr.table(t, View{}).origin, tr.withReports()
		tailed := newTable(o, view, 0)
		if tailed.all.rows.tails == nil {
			t.Fatal("the table has no tails")
		}
		for range 4 {
			old := tailed
			view.Down = slices.Concat(tr.someLinks(), tr.someLinks())
			tailed = old.Update(view)
			sameTables(t, old, tailed, newTable(o, old.view, fewLanes), newTable(o, view, fewLanes))
		}
	}
}

func sameTables(t *testing.T, old, now, wantOld, want *Table) {
	t.Helper()
	for _, q := range []Query{{Up, false}, {Down, true}} {
		entries := 0
		for i, d := range now.g.ASNs() {
			hops := want.FirstHops(d, q)
			entries += len(hops)
			if !slices.Equal(now.FirstHops(d, q), hops) || !slices.Equal(old.FirstHops(d, q), wantOld.FirstHops(d, q)) {
				t.Fatalf("%+v to %v: %v, want %v", q, d, now.FirstHops(d, q), hops)
			}
			if got := now.gradeOne(region.Index(i), q.Arrival); !got.same(want.grade(d, q.Arrival)) {
				t.Fatalf("%+v to %v: best %v, want %v", q, d, got.hops(), want.BestHops(d, q.Arrival))
			}
		}
		lost, gained := ReachChanges(old, now, q)
		wantLost, wantGained := ReachChanges(wantOld, want, q)
		if now.Entries(q) != entries || now.Reachable(q) != want.Reachable(q) ||
			!slices.Equal(lost, wantLost) || !slices.Equal(gained, wantGained) {
			t.Fatalf("%+v: the counts or the changes differ", q)
		}
	}
}
