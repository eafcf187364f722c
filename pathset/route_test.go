package pathset

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/region"
)

func TestPathsYieldsEachOnceShortestFirst(t *testing.T) {
	forTrials(t, 300, 9, func(t *testing.T, tr trial) {
		table := tr.table(t, tr.view)
		for _, q := range queries {
			paths := tr.paths(q)
			for _, d := range tr.g.ASNs() {
				got := slices.Collect(table.Paths(d, q))
				if !slices.IsSortedFunc(got, func(a, b []region.ASN) int { return len(a) - len(b) }) {
					t.Errorf("%+v to %v: not shortest first: %v", q, d, got)
				}
				slices.SortFunc(got, slices.Compare)
				slices.SortFunc(paths[d], slices.Compare)
				if !slices.EqualFunc(got, paths[d], slices.Equal) {
					t.Errorf("%+v to %v: %v, want %v", q, d, got, paths[d])
				}
			}
		}
	})
}

// A ladder of 60 rungs has 2^60 paths.
func TestPathsIsLazy(t *testing.T) {
	arcs := []region.Arc{{From: 1, To: 2, Rel: region.P2C}, {From: 1, To: 3, Rel: region.P2C}}
	for n := region.ASN(2); n < 122; n++ {
		next := n&^1 + 2
		arcs = append(arcs, region.Arc{From: n, To: next, Rel: region.P2C}, region.Arc{
			From: n, To: next + 1, Rel: region.P2C,
		})
	}
	g, err := region.New(region.Header{}, arcs)
	if err != nil {
		t.Fatal(err)
	}
	count := 0
	for path := range (trial{g: g, self: 1}).table(t, View{}).Paths(122, Query{}) {
		if len(path) != 62 {
			t.Fatalf("path %v", path)
		}
		count++
		if count == 20 {
			break
		}
	}
	if count != 20 {
		t.Errorf("%d paths, want 20", count)
	}
}

// naiveRoutes returns the best route by each first hop, among the paths that keep clear.
func naiveRoutes(g *region.Graph, paths [][]region.ASN, avoid Avoid) map[region.ASN]Route {
	best := map[region.ASN]Route{}
	for _, p := range paths {
		allowed := true
		for i := 1; i < len(p); i++ {
			allowed = allowed && !slices.Contains(avoid.ASes, p[i]) &&
				!slices.Contains(avoid.Links, region.NewLink(p[i-1], p[i]))
		}
		r := naiveRoute(g, p)
		if old, ok := best[p[1]]; allowed && (!ok || r.Compare(old) < 0) {
			best[p[1]] = r
		}
	}
	return best
}

func TestRoutesAreTheBestByEachHop(t *testing.T) {
	forTrials(t, 600, 10, func(t *testing.T, tr trial) {
		table := tr.table(t, tr.view)
		avoid := Avoid{Links: tr.someLinks(), ASes: tr.g.ASNs()[:tr.rng.IntN(2)]}
		for _, q := range queries {
			for d, paths := range tr.paths(q) {
				want, got := naiveRoutes(tr.g, paths, avoid), table.Routes(d, q, avoid)
				if len(got) != len(want) || !slices.IsSortedFunc(got, Route.Compare) {
					t.Errorf("%+v to %v avoiding %v: %v, want %v", q, d, avoid, got, want)
				}
				for _, r := range got {
					valid := slices.ContainsFunc(paths, func(p []region.ASN) bool { return slices.Equal(p, r.Path) })
					if !valid || r.Compare(want[r.FirstHop()]) != 0 || r.Compare(naiveRoute(tr.g, r.Path)) != 0 {
						t.Errorf("%+v to %v avoiding %v: %+v, want one like %+v", q, d, avoid, r, want[r.FirstHop()])
					}
				}
			}
		}
	})
}

func TestRankingOrder(t *testing.T) {
	hops := func(n int) []region.ASN { return make([]region.ASN, n+1) }
	ranked := []Route{
		{Path: hops(8), Class: Customer},
		{Path: hops(9), Class: Customer},
		{Path: hops(7), Class: LateralDown, Laterals: 1},
		{Path: hops(2), Class: LateralDown, Laterals: 2},
		{Path: hops(1), Class: Peer},
		{Path: hops(1), Class: Provider},
		{Path: hops(2), Class: LateralUp, Laterals: 1},
		{Path: hops(2), Class: Customer, Backup: true},
	}
	for i := 1; i < len(ranked); i++ {
		if a, b := ranked[i-1], ranked[i]; a.Compare(b) >= 0 || b.Compare(a) <= 0 {
			t.Errorf("%+v does not rank before %+v", a, b)
		}
	}
}

func TestNextHopSpreadsOverTheBest(t *testing.T) {
	forTrials(t, 400, 10, func(t *testing.T, tr trial) {
		table := tr.table(t, View{})
		for _, d := range tr.g.ASNs() {
			table.BestHops(d, Up) // An update must not keep these.
		}
		table = table.Update(tr.view)
		for arrival := range unreached {
			paths := tr.paths(Query{Arrival: arrival})
			for _, d := range tr.g.ASNs() {
				var want, used []region.ASN
				routes := naiveRoutes(tr.g, paths[d], Avoid{})
				for hop, r := range routes {
					beaten := false
					for _, o := range routes {
						beaten = beaten || o.Compare(r) < 0
					}
					if !beaten {
						want = append(want, hop)
					}
				}
				for flow := range uint64(100) {
					if hop, ok := table.NextHop(d, arrival, flow); ok && !slices.Contains(used, hop) {
						used = append(used, hop)
					}
				}
				slices.Sort(want)
				slices.Sort(used)
				if got := table.BestHops(d, arrival); !slices.Equal(got, want) || !slices.Equal(used, want) {
					t.Errorf("%v to %v: best %v, used %v, want %v", arrival, d, got, used, want)
				}
			}
		}
	})
}

func TestArcsAreThoseOfTheWalks(t *testing.T) {
	type entry struct {
		arc region.Arc
		d   D
	}
	forTrials(t, 300, 14, func(t *testing.T, tr trial) {
		want := map[entry]bool{}
		for _, start := range []State{Up, Down} {
			for w := range walk(tr.g, tr.self, tr.view, Query{Arrival: start}) {
				for _, a := range departures(tr.g, w.as, w.state, Query{}) {
					if a.To != tr.self && !slices.Contains(tr.view.Down, a.Link()) {
						want[entry{a, after(w.state, a).D()}] = true
					}
				}
			}
		}
		for a, d := range tr.table(t, tr.view).Arcs() {
			if !want[entry{a, d}] {
				t.Errorf("%v with D=%d is extra or twice", a, d)
			}
			delete(want, entry{a, d})
		}
		if len(want) > 0 {
			t.Errorf("missing %v", want)
		}
	})
}

// Hubs have far more neighbours than the ascent has ASes, which small random graphs never do.
func TestBestHopsAmongHubs(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	g, err := topogen.Internet(rng, 3000, 0.01)
	if err != nil {
		t.Fatal(err)
	}
	some := func() region.ASN { return g.ASNs()[rng.IntN(g.Len())] }
	for range 30 {
		tr := trial{rng: rng, g: g, self: some()}
		table := tr.table(t, View{Down: tr.someLinks()})
		for range 20 {
			d := some()
			routes := table.Routes(d, Query{}, Avoid{})
			var want []region.ASN
			for _, r := range routes {
				if r.Compare(routes[0]) == 0 {
					want = append(want, r.FirstHop())
				}
			}
			if got := table.BestHops(d, Up); !slices.Equal(got, want) {
				t.Fatalf("%v to %v: %v, want %v", tr.self, d, got, want)
			}
		}
	}
}
