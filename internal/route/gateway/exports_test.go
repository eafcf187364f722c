package gateway

import (
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

func table(t *testing.T, g *region.Graph, self region.ASN, view pathset.View) *pathset.Table {
	t.Helper()
	table, err := pathset.Compute(g, self, view)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

// naivePaths lists, by destination, every path that may be announced.
func naivePaths(t *pathset.Table, to Role, backup bool) map[region.ASN][][]region.ASN {
	g, down := t.Graph(), map[region.Link]bool{}
	for _, l := range t.View().Down {
		down[l] = true
	}
	start := map[Role]oracle.State{Provider: oracle.Down, Peer: oracle.Peered}[to]
	paths := map[region.ASN][][]region.ASN{t.Self(): {{t.Self()}}}
	for _, p := range oracle.Paths(g, t.Self(), start, down, backup) {
		var exit *pathset.Exit
		ok := true
		for i := 1; i < len(p); i++ {
			ok = ok && g.Header().Endpoints[p[i]] != "" &&
				(exit == nil || !slices.Contains(t.View().Reports[*exit], region.NewLink(p[i-1], p[i])))
			if rel, _ := g.Rel(p[i-1], p[i]); exit == nil && rel == region.P2C {
				exit = &pathset.Exit{From: p[i-1], To: p[i]}
			}
		}
		if ok {
			paths[p[len(p)-1]] = append(paths[p[len(p)-1]], p)
		}
	}
	return paths
}

func randomView(rng *rand.Rand, g *region.Graph) pathset.View {
	view, arcs := pathset.View{Reports: map[pathset.Exit][]region.Link{}}, slices.Collect(g.Arcs())
	for range min(len(arcs), rng.IntN(3)) {
		view.Down = append(view.Down, arcs[rng.IntN(len(arcs))].Link())
	}
	for _, a := range arcs {
		if rng.IntN(2) == 0 {
			links := []region.Link{arcs[rng.IntN(len(arcs))].Link(), arcs[rng.IntN(len(arcs))].Link()}
			view.Reports[pathset.Exit{From: a.From, To: a.To}] = links
			view.Reports[pathset.Exit{From: a.To, To: a.From}] = links
		}
	}
	return view
}

func TestExportsAreTheValidPathsAndKeepThem(t *testing.T) {
	among := func(paths [][]region.ASN, p []region.ASN) bool {
		return slices.ContainsFunc(paths, func(q []region.ASN) bool { return slices.Equal(p, q) })
	}
	for seed := range uint64(400) {
		rng := rand.New(rand.NewPCG(seed, 5))
		base := topogen.Random(rng, 4+rng.IntN(7))
		self, role, prefixes := base.ASNs()[rng.IntN(base.Len())], []Role{Provider, Peer}[seed%2], mapOf(base)
		exports, held := NewExports(role), map[netip.Prefix][]region.ASN{}
		var g *region.Graph
		for step := range 8 {
			if step%4 == 0 {
				g = withNodes(t, base, slices.DeleteFunc(slices.Clone(base.ASNs()), func(a region.ASN) bool {
					return a != self && rng.IntN(8) == 0
				}))
			}
			now, before := table(t, g, self, randomView(rng, g)), maps.Clone(held)
			next := exports.Next(now, prefixes)
			for change := range next.Since(exports) {
				if slices.Equal(held[change.Prefix], change.Path) {
					t.Fatalf("seed %d: %v is no change", seed, change)
				}
				held[change.Prefix] = change.Path
			}
			exports = next
			all, primary := naivePaths(now, role, true), naivePaths(now, role, false)
			for _, a := range g.ASNs() {
				got, old, best := held[prefixOf(a)], before[prefixOf(a)], primary[a]
				if best == nil {
					best = all[a]
				}
				shorter := func(p []region.ASN) bool { return len(p) < len(got) }
				ok := among(best, got) && !slices.ContainsFunc(best, shorter) || got == nil && best == nil
				if among(all[a], old) {
					ok = slices.Equal(got, old)
				}
				if !ok {
					t.Fatalf("seed %d: %v announces %v for %v after %v; valid are %v", seed, self, got, a, old, all[a])
				}
			}
		}
	}
}

func TestAPrefixWithTwoOriginsGoesOutWhileEitherIsReached(t *testing.T) {
	g := graph(t, "1|2|-1 2|3|-1 2|4|-1 4|5|-1", 2, 3, 4, 5)
	prefixes, exports := mapOf(g), NewExports(Provider)
	prefixes.Add(prefixOf(99), 1, 3, 5)
	for _, c := range []struct {
		down []region.Link
		want []region.ASN
	}{
		{nil, []region.ASN{2, 3}},
		{[]region.Link{{A: 2, B: 3}}, []region.ASN{2, 4, 5}},
		{nil, []region.ASN{2, 4, 5}},
		{[]region.Link{{A: 2, B: 3}, {A: 2, B: 4}}, []region.ASN{2}},
	} {
		exports = exports.Next(table(t, g, 2, pathset.View{Down: c.down}), prefixes)
		if last := exports.All()[len(exports.All())-1]; !slices.Equal(last.Path, c.want) {
			t.Errorf("with %v down, the last announcement is %v, want the path %v", c.down, last, c.want)
		}
	}
	if left := exports.Next(nil, prefixes).All(); len(left) > 0 {
		t.Errorf("with no table it announces %v", left)
	}
}
