package gateway

import (
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

// naiveRIB judges every route at every question.
type naiveRIB struct {
	Policy
	routes map[netip.Prefix]*Attributes
}

func (n naiveRIB) list(f Filter) (routes []Judged) {
	for _, prefix := range slices.SortedFunc(maps.Keys(n.routes), netip.Prefix.Compare) {
		r := Route{prefix, n.routes[prefix]}
		if v := n.Judge(r); f.Selects(prefix, r.Origin()) && (v != Accepted || !f.RefusedOnly) {
			routes = append(routes, Judged{r, v, n.Reason(r)})
		}
	}
	return routes
}

func (n naiveRIB) lookup(addr netip.Addr) (longest Route) {
	for _, r := range n.list(Filter{}) {
		if r.Verdict == Accepted && r.Prefix.Contains(addr) && r.Prefix.Bits() > longest.Prefix.Bits() {
			longest = r.Route
		}
	}
	return longest
}

func sameRoute(a, b Route) bool {
	return a.Prefix == b.Prefix && (!a.Prefix.IsValid() || a.equal(b.Attributes))
}

func TestRIBAgreesWithANaiveOne(t *testing.T) {
	const links = "1|2|-1 2|3|-1 1|4|-1"
	g := graph(t, links, 2, 3)
	policies := []Policy{{g, mapOf(g), 2, 1}, {g, nil, 2, 1}, {graph(t, links, 2, 3, 4), mapOf(g), 2, 1}}
	rng := rand.New(rand.NewPCG(1, 2))
	address := func() netip.Addr { return netip.AddrFrom4([4]byte{10, byte(rng.IntN(6)), byte(rng.IntN(2) << 7), 1}) }
	prefix := func() netip.Prefix {
		return netip.PrefixFrom(address(), []int{0, 14, 16, 16, 17, 32}[rng.IntN(6)]).Masked()
	}
	rib, naive := NewRIB(policies[0]), naiveRIB{policies[0], map[netip.Prefix]*Attributes{}}
	for step := range 3000 {
		switch a, b, choice := prefix(), prefix(), rng.IntN(100); {
		case choice < 60:
			attributes := path(1, region.ASN(2+rng.IntN(4)))
			rib.Announce(attributes, a, b)
			naive.routes[a], naive.routes[b] = &attributes, &attributes
		case choice < 90:
			rib.Withdraw(a)
			delete(naive.routes, a)
		case choice < 99:
			naive.Policy = policies[rng.IntN(len(policies))]
			rib.SetPolicy(naive.Policy)
		default:
			rib.Clear()
			clear(naive.routes)
		}
		addr := address()
		if got, ok := rib.Lookup(addr); !sameRoute(got, naive.lookup(addr)) || ok != got.Prefix.IsValid() {
			t.Fatalf("step %d: %v has route %v, want %v", step, addr, got, naive.lookup(addr))
		}
		f := []Filter{{}, {Prefix: prefix()}, {Origin: 3}, {RefusedOnly: true}, {After: prefix()}}[rng.IntN(5)]
		got, total := rib.List(f, 5)
		same := func(a, b Judged) bool { return sameRoute(a.Route, b.Route) && a.Reason == b.Reason }
		if want := naive.list(f); total != len(want) || !slices.EqualFunc(got, want[:min(5, len(want))], same) {
			t.Fatalf("step %d: %+v lists %v of %d, want %v", step, f, got, total, want)
		}
		origins := map[region.ASN]bool{}
		for _, a := range naive.routes {
			origins[a.Origin()] = true
		}
		if accepted, refused := rib.Count(); accepted+refused != len(naive.routes) ||
			len(rib.pool.byHash) != len(origins) {
			t.Fatalf("step %d: %d+%d routes with %d paths, want %d with %d",
				step, accepted, refused, len(rib.pool.byHash), len(naive.routes), len(origins))
		}
	}
}

func TestLookupRunsBesideUpdatesAndDoesNotAllocate(t *testing.T) {
	rib := NewRIB(Policy{graph(t, "1|2|-1", 2), nil, 2, 1})
	rib.Announce(path(1), netip.MustParsePrefix("10.0.0.0/8"))
	lookup := func() {
		if r, ok := rib.Lookup(prefixOf(7).Addr()); !ok || r.Path[0] != 1 {
			t.Errorf("found %v", r)
		}
	}
	var readers sync.WaitGroup
	for range 3 {
		readers.Go(func() {
			for range 2000 {
				lookup()
			}
		})
	}
	for range 2000 {
		rib.Announce(path(1, 7), prefixOf(7))
		rib.Withdraw(prefixOf(7))
	}
	readers.Wait()
	if n := testing.AllocsPerRun(100, lookup); n != 0 {
		t.Errorf("a lookup allocates %v times", n)
	}
}
