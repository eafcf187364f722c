package pathset_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

type tables map[region.ASN]*pathset.Table

// settled returns each AS's table once some links have failed and the flooding has ended.
func settled(t *testing.T, g *region.Graph, failed ...region.Link) tables {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	machines := map[region.ASN]*flood.Machine{}
	for _, a := range g.ASNs() {
		m, err := flood.NewEstablished(g, a)
		check(err)
		machines[a] = m
	}
	for _, l := range failed {
		machines[l.A].SessionDown(l.B)
		machines[l.B].SessionDown(l.A)
	}
	for work := slices.Clone(g.ASNs()); len(work) > 0; work = work[1:] {
		for _, m := range machines[work[0]].Flush() {
			check(machines[m.To].Receive(work[0], m.Frame))
			work = append(work, m.To)
		}
	}
	all := tables{}
	for a, m := range machines {
		table, err := pathset.Compute(g, a, m.View())
		check(err)
		all[a] = table
	}
	return all
}

// admitted tries random changes of preference, and keeps each that Prefer admits.
func admitted(rng *rand.Rand, table *pathset.Table) *pathset.Table {
	g, value := table.Graph(), func() uint32 { return 50 * rng.Uint32N(9) }
	p := pathset.Preferences{Customers: value(), Peers: value(), Providers: value(), Neighbors: map[region.ASN]uint32{}}
	if next, err := table.Prefer(p); err == nil {
		table = next
	} else {
		p.Customers, p.Peers, p.Providers = 0, 0, 0
	}
	self, _ := g.Index(table.Self())
	for n := range g.Neighbors(self) {
		p.Neighbors[g.ASN(n)] = value()
		if next, err := table.Prefer(p); err == nil {
			table = next
		} else {
			delete(p.Neighbors, g.ASN(n))
		}
	}
	return table
}

// network forwards packets that carry no path, so each AS goes by the link that one came in on.
type network struct {
	g    *region.Graph
	hops func(at, to region.ASN, arrival pathset.State) []region.ASN
	// stateless takes a packet from a lateral neighbour as ascending, as a kernel must.
	stateless bool
}

func (all tables) best(at, to region.ASN, arrival pathset.State) []region.ASN {
	return all[at].BestHops(to, arrival)
}

// journeys returns the way of a packet by each choice among ties. One ends where no hop is left, or at 4 hops an AS.
func (n network) journeys(path []region.ASN, state pathset.State, to region.ASN) [][]region.ASN {
	at := path[len(path)-1]
	hops := n.hops(at, to, state)
	if len(hops) == 0 || len(path) > 4*n.g.Len() {
		return [][]region.ASN{path}
	}
	if n.stateless {
		state = pathset.Up
	}
	var all [][]region.ASN
	for _, hop := range hops {
		rel, _ := n.g.Rel(at, hop)
		next, _ := state.Next(rel)
		all = append(all, n.journeys(append(slices.Clip(path), hop), next, to)...)
	}
	return all
}

func TestAdmittedPreferencesKeepPacketsOnValidPaths(t *testing.T) {
	overtaken := map[[2]pathset.Class]int{}
	for seed := range uint64(800) {
		rng := rand.New(rand.NewPCG(seed, 6))
		g, err := topogen.Random(rng, 4+rng.IntN(7)).WithHeader(region.Header{AnnounceStubs: true})
		if err != nil {
			t.Fatal(err)
		}
		var failed []region.Link
		down := map[region.Link]bool{}
		for a := range g.Arcs() {
			if seed%2 == 1 && rng.IntN(6) == 0 {
				failed, down[a.Link()] = append(failed, a.Link()), true
			}
		}
		plain, ranked := settled(t, g, failed...), tables{}
		for _, a := range g.ASNs() {
			ranked[a] = admitted(rng, plain[a])
		}
		for _, from := range g.ASNs() {
			checkJourneys(t, ranked, from, oracle.Paths(g, from, oracle.Up, down, true))
			for _, to := range g.ASNs() {
				if routes := checkRanking(t, plain[from], ranked[from], to); len(routes) > 0 {
					was := plain[from].Routes(to, pathset.Query{}, pathset.Avoid{})[0]
					if was.FirstHop() != routes[0].FirstHop() {
						overtaken[[2]pathset.Class{routes[0].Class, was.Class}]++
					}
				}
			}
		}
		if t.Failed() {
			t.Fatalf("seed %d, failed %v, graph %v", seed, failed, slices.Collect(g.Arcs()))
		}
	}
	for _, kind := range [][2]pathset.Class{
		{pathset.Peer, pathset.Customer}, {pathset.Peer, pathset.LateralDown}, {pathset.Provider, pathset.Peer},
		{pathset.Customer, pathset.Customer}, {pathset.Peer, pathset.Peer}, {pathset.Provider, pathset.Provider},
	} {
		if overtaken[kind] < 10 {
			t.Errorf("a %v route overtook a %v route only %d times, which proves little",
				kind[0], kind[1], overtaken[kind])
		}
	}
}

func checkJourneys(t *testing.T, all tables, from region.ASN, valid [][]region.ASN) {
	t.Helper()
	g := all[from].Graph()
	for _, to := range g.ASNs() {
		if !slices.ContainsFunc(valid, func(p []region.ASN) bool { return p[len(p)-1] == to }) {
			continue
		}
		for _, stateless := range []bool{false, true} {
			// A stateless packet that needs a backup link may ascend again after a lateral one, with or
			// without preferences.
			mayAscendAgain := stateless && !all[from].Reaches(to, pathset.Query{NoBackup: true})
			for _, way := range (network{g, all.best, stateless}).journeys([]region.ASN{from}, pathset.Up, to) {
				isValid := slices.ContainsFunc(valid, func(p []region.ASN) bool { return slices.Equal(p, way) })
				if way[len(way)-1] != to || !isValid && !mayAscendAgain {
					t.Errorf("a packet for %v (stateless: %v) goes %v", to, stateless, way)
				}
			}
		}
	}
}

// checkRanking compares BestHops with a ranking of every route, and returns the routes of the AS's own traffic.
func checkRanking(t *testing.T, plain, ranked *pathset.Table, to region.ASN) (routes []pathset.Route) {
	t.Helper()
	for _, arrival := range []pathset.State{pathset.Peered, pathset.Down, pathset.Across, pathset.Up} {
		q := pathset.Query{Arrival: arrival}
		routes = ranked.Routes(to, q, pathset.Avoid{})
		var best []region.ASN
		for _, r := range routes {
			if r.Compare(routes[0]) == 0 {
				best = append(best, r.FirstHop())
			}
		}
		got := ranked.BestHops(to, arrival)
		if !slices.Equal(got, best) || len(routes) != len(plain.Routes(to, q, pathset.Avoid{})) {
			t.Errorf("%v to %v in state %v: best hops %v of the routes %v", ranked.Self(), to, arrival, got, routes)
		}
	}
	return routes
}

func linked(t *testing.T, links string) *region.Graph {
	t.Helper()
	g, err := region.Read(strings.NewReader(strings.ReplaceAll(links, ", ", "\n")), "test")
	if err != nil {
		t.Fatal(err)
	}
	return g
}

// Each kind that Prefer refuses sends a packet from AS1 for AS9 through AS1 again.
func TestRefusedPreferencesLoop(t *testing.T) {
	for _, c := range []struct {
		links      string
		favourites map[region.ASN]region.ASN
		reason     string
		way        []region.ASN
	}{
		{
			"2 1 p2c, 1 9 p2c, 2 3 p2c, 3 4 p2c, 4 9 p2c", map[region.ASN]region.ASN{1: 2},
			"provider AS2 (400) ranks above customer AS9 (300)", []region.ASN{1, 2, 1, 9},
		},
		{
			"1 2 p2p, 2 3 p2c, 3 1 p2c, 1 9 p2c, 2 4 p2c, 4 5 p2c, 5 6 p2c, 6 9 p2c", map[region.ASN]region.ASN{1: 2},
			"peer AS2 (400) ranks above customer AS9 (300): it may send the traffic back here, by its customer AS3",
			[]region.ASN{1, 2, 3, 1, 9},
		},
		{
			"1 2 p2patt, 1 9 p2c, 2 9 p2c", map[region.ASN]region.ASN{1: 2, 2: 1},
			"AS2 is a lateral neighbour", []region.ASN{1, 2, 1, 2, 1, 2, 1, 2, 1, 2, 1, 2, 1}, // and so on for ever
		},
		{
			"2 1 p2c, 1 3 p2patt, 3 9 p2c, 2 4 p2c, 4 5 p2c, 5 6 p2c, 6 9 p2c", map[region.ASN]region.ASN{1: 2},
			"provider AS2 (400) ranks above the routes that descend by a lateral link (300)", []region.ASN{
				1, 2, 1, 3, 9,
			},
		},
	} {
		g := linked(t, c.links)
		all := settled(t, g)
		_, err := all[1].Prefer(pathset.Preferences{Neighbors: map[region.ASN]uint32{2: 400}})
		if !strings.Contains(fmt.Sprint(err), c.reason) {
			t.Errorf("%s: error %v, want %q", c.links, err, c.reason)
		}
		regardless := func(at, to region.ASN, arrival pathset.State) []region.ASN {
			if slices.Contains(all[at].FirstHops(to, pathset.Query{Arrival: arrival}), c.favourites[at]) {
				return []region.ASN{c.favourites[at]}
			}
			return all.best(at, to, arrival)
		}
		ways := (network{g: g, hops: regardless}).journeys([]region.ASN{1}, pathset.Up, 9)
		if !slices.Equal(ways[0], c.way) {
			t.Errorf("%s: the packet goes %v, want %v", c.links, ways, c.way)
		}
	}
}

func TestPreferencesRankAndLast(t *testing.T) {
	// AS1 reaches AS9 by its customer 2, its peer 3, its providers 4 and 5 and its backup 6.
	plain := settled(t,
		linked(t, "1 2 p2c, 1 3 p2p, 4 1 p2c, 5 1 p2c, 1 6 p2pbkup, 2 9 p2c, 3 9 p2c, 4 9 p2c, 5 7 p2c, "+
			"7 9 p2c, 6 9 p2c"))[1]
	for _, c := range []struct {
		p    pathset.Preferences
		want []region.ASN
	}{
		{pathset.Preferences{}, []region.ASN{2, 3, 4, 5, 6}},
		{pathset.Preferences{Neighbors: map[region.ASN]uint32{5: 150, 77: 900}}, []region.ASN{2, 3, 5, 4, 6}},
		{pathset.Preferences{Neighbors: map[region.ASN]uint32{3: 350}}, []region.ASN{3, 2, 4, 5, 6}},
		{pathset.Preferences{Peers: 1, Neighbors: map[region.ASN]uint32{5: 300}}, []region.ASN{2, 5, 4, 3, 6}},
	} {
		table, err := plain.Prefer(c.p)
		if err != nil {
			t.Fatal(err)
		}
		clear(c.p.Neighbors) // The table has its own copy.
		var view pathset.View
		for _, hop := range c.want {
			if got := table.Update(view).BestHops(9, pathset.Up); !slices.Equal(got, []region.ASN{hop}) {
				t.Errorf("order %v with %v down: best hops %v", c.want, view.Down, got)
			}
			view.Down = append(view.Down, region.NewLink(1, hop))
		}
	}
	if got := plain.BestHops(9, pathset.Up); !slices.Equal(got, []region.ASN{2}) {
		t.Errorf("the first table now has the best hops %v", got)
	}
}
