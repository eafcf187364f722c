package pathset

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/region"
)

// trial is a random graph, AS and view.
type trial struct {
	rng  *rand.Rand
	g    *region.Graph
	self region.ASN
	view View
}

func forTrials(t *testing.T, count, maxASes int, check func(t *testing.T, tr trial)) {
	t.Helper()
	if testing.Short() {
		count = count/10 + 1
	}
	for seed := range uint64(count) {
		rng := rand.New(rand.NewPCG(seed, 1))
		g := topogen.Random(rng, 3+rng.IntN(maxASes-2))
		tr := trial{rng: rng, g: g, self: g.ASNs()[rng.IntN(g.Len())]}
		tr.view = View{Down: tr.someLinks()}
		check(t, tr)
		if t.Failed() {
			t.Fatalf("seed %d, from %v, view %v, graph %v", seed, tr.self, tr.view, slices.Collect(g.Arcs()))
		}
	}
}

func (tr trial) someLinks() []region.Link {
	arcs := slices.Collect(tr.g.Arcs())
	var links []region.Link
	for range min(len(arcs), tr.rng.IntN(4)) {
		links = append(links, arcs[tr.rng.IntN(len(arcs))].Link())
	}
	return links
}

// withReports returns a view in which neighbours say unrelated things.
func (tr trial) withReports() View {
	view := View{Down: tr.someLinks(), Reports: map[Exit][]region.Link{}}
	for a := range tr.g.Arcs() {
		for _, a := range []region.Arc{a, a.Reverse()} {
			if tr.rng.IntN(2) == 0 {
				view.Reports[Exit{a.From, a.To}] = tr.someLinks()
			}
		}
	}
	return view
}

func (tr trial) table(t *testing.T, view View) *Table {
	t.Helper()
	table, err := Compute(tr.g, tr.self, view)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

// paths enumerates the valid paths under the trial's own view, by destination.
func (tr trial) paths(q Query) map[region.ASN][][]region.ASN {
	down := map[region.Link]bool{}
	for _, l := range tr.view.Down {
		down[l] = true
	}
	found := map[region.ASN][][]region.ASN{}
	for _, p := range oracle.Paths(tr.g, tr.self, oracle.State(q.Arrival), down, !q.NoBackup) {
		found[p[len(p)-1]] = append(found[p[len(p)-1]], p)
	}
	return found
}

var queries = []Query{
	{Up, false}, {Across, false}, {Down, false}, {Peered, false},
	{Up, true}, {Across, true}, {Down, true}, {Peered, true},
}

// walker is the head of a walk under a view. It has no exit while in the cluster.
type walker struct {
	as    region.ASN
	state State
	first region.ASN
	exit  Exit
}

// walk returns all that X reaches when a report prunes only the walks that take its exit.
func walk(g *region.Graph, self region.ASN, view View, q Query) map[walker]bool {
	seen := map[walker]bool{}
	var visit func(w walker)
	visit = func(w walker) {
		if seen[w] {
			return
		}
		seen[w] = true
		for _, a := range departures(g, w.as, w.state, q) {
			if a.To == self || slices.Contains(view.Down, a.Link()) || slices.Contains(view.Reports[w.exit], a.Link()) {
				continue
			}
			next := walker{a.To, after(w.state, a), w.first, w.exit}
			if w.as == self {
				next.first = a.To
			}
			if w.exit == (Exit{}) && !a.Rel.Lateral() {
				next.exit = Exit{a.From, a.To}
			}
			visit(next)
		}
	}
	visit(walker{as: self, state: q.Arrival})
	return seen
}

func after(s State, a region.Arc) State {
	next, _ := s.Next(a.Rel)
	return next
}

func departures(g *region.Graph, from region.ASN, state State, q Query) []region.Arc {
	var arcs []region.Arc
	i, _ := g.Index(from)
	for n, rel := range g.Neighbors(i) {
		if _, ok := state.Next(rel); ok && (rel != region.P2PBkup || !q.NoBackup) {
			arcs = append(arcs, region.Arc{From: from, To: g.ASN(n), Rel: rel})
		}
	}
	return arcs
}

func naiveFirstHops(walks map[walker]bool) map[region.ASN][]region.ASN {
	hops := map[region.ASN][]region.ASN{}
	for w := range walks {
		if w.first != 0 && !slices.Contains(hops[w.as], w.first) {
			hops[w.as] = append(hops[w.as], w.first)
			slices.Sort(hops[w.as])
		}
	}
	return hops
}

// naiveReport follows the definition of a report word for word. It counts as
// lost only the destinations that the caller cares about.
func naiveReport(g *region.Graph, self region.ASN, view View, q Query, cares func(region.ASN) bool) []region.Link {
	walks := walk(g, self, view, q)
	freest := map[region.ASN]State{}
	for w := range walks {
		if old, ok := freest[w.as]; !ok || w.state < old {
			freest[w.as] = w.state
		}
	}
	links := map[region.Link]bool{}
	for w := range walks {
		for _, a := range departures(g, w.as, w.state, q) {
			next := after(w.state, a)
			if reached, ok := freest[a.To]; ok && reached <= next {
				continue
			}
			for beyond := range walk(g, a.To, View{}, Query{next, q.NoBackup}) {
				if _, ok := freest[beyond.as]; !ok && cares(beyond.as) {
					links[a.Link()] = true
				}
			}
		}
	}
	return slices.SortedFunc(maps.Keys(links), region.Link.Compare)
}

// naiveRoute ranks one path.
func naiveRoute(g *region.Graph, path []region.ASN) Route {
	r := Route{Path: path, Class: LateralDown}
	for i := 1; i < len(path); i++ {
		rel, _ := g.Rel(path[i-1], path[i])
		r.Backup = r.Backup || rel == region.P2PBkup
		switch {
		case r.Laterals != i-1:
		case rel.Lateral():
			r.Laterals++
		case i == 1:
			r.Class = map[region.Rel]Class{region.P2C: Customer, region.P2P: Peer, region.C2P: Provider}[rel]
		case rel == region.C2P:
			r.Class = LateralUp
		}
	}
	return r
}
