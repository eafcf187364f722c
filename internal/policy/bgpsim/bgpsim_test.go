package bgpsim

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// testOptions has delays from one to the given number of units, which is the period of a router too.
func testOptions(seed, units uint64, unit time.Duration) Options {
	o := Options{Seed: seed, Work: unit}
	o.Delay = func(a, b region.ASN) time.Duration {
		return unit + time.Duration(o.random(min(a, b), time.Duration(max(a, b)))%(units*uint64(unit)))
	}
	return o
}

// randomFailure returns the failure of a link or the crash of an AS, noticed within the given time.
func randomFailure(rng *rand.Rand, g *region.Graph, within time.Duration) (notices []Notice, down []region.Link) {
	i, crash := region.Index(rng.IntN(g.Len())), rng.IntN(3) == 0
	after := func() time.Duration { return 1 + time.Duration(rng.Int64N(int64(within))) }
	pick := rng.IntN(max(1, g.Degree(i)))
	for j := range g.Neighbors(i) {
		if crash || pick == 0 {
			notices = append(notices, Notice{g.ASN(j), g.ASN(i), after()})
			down = append(down, region.NewLink(g.ASN(i), g.ASN(j)))
		}
		if !crash && pick == 0 {
			notices = append(notices, Notice{g.ASN(i), g.ASN(j), after()})
		}
		pick--
	}
	return notices, down
}

// checkRoutes compares the routes that a model has settled on with those that inference gives.
func checkRoutes(t *testing.T, in *policy.Inference, i region.Index, p *path) {
	t.Helper()
	route, ok := in.Route(i)
	if ok != (p != nil) || ok && (route != p.Route || p.Next != nil && p.Next.AS != in.AppendFirstHops(nil, i)[0]) {
		t.Fatalf("AS at %d holds %+v; inference gives %+v, %v by %v", i, p, route, ok, in.AppendFirstHops(nil, i))
	}
}

// The units are a few nanoseconds, so that many events fall on one instant.
func TestAgreesWithNaiveBGPAndWithInference(t *testing.T) {
	total := 0
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 0))
		g := topogen.Random(rng, 3+rng.IntN(12))
		options := testOptions(seed, 10, 4)
		options.MRAI = time.Duration(rng.IntN(2) * rng.IntN(200))
		s, twin := must(New(g, options)).NewSimulator(), newNaive(g, options)
		earlier, _ := randomFailure(rng, g, 100)
		must(s.Fail(t.Context(), earlier))

		notices, down := randomFailure(rng, g, 100)
		before, after := policy.NewInference(g, gaoRexford), policy.NewInference(g, gaoRexford, down...)
		for origin := range region.Index(g.Len()) {
			must(0, before.Solve(origin))
			for i := range region.Index(g.Len()) {
				checkRoutes(t, before, i, twin.best(i, origin))
			}
		}
		got, want := must(s.Fail(t.Context(), notices)), twin.fail(notices)
		if got != want {
			t.Fatalf("seed %d: %+v, but the naive model gives %+v", seed, got, want)
		}
		total += got.Updates
		for origin := range region.Index(g.Len()) {
			s.tally.prefixes = append(s.tally.prefixes, prefixCost{})
			must(0, after.Solve(origin))
			must(0, s.converge(t.Context(), origin))
			for at, r := range s.routers {
				crashed := len(notices) == len(down) && len(down) > 0 && notices[0].Neighbor == g.ASN(r.as)
				if !crashed {
					checkRoutes(t, after, r.as, s.state(int32(at)).best)
				}
			}
		}
	}
	if total < 1000 {
		t.Errorf("only %d UPDATEs in all", total)
	}
}

func TestWithdrawalsShareUpdatesUntilTheyAreFull(t *testing.T) {
	for stubs, want := range map[int]int{perUpdate - 1: 1, perUpdate: 2} {
		// AS2 tells its one customer that AS1 and its stubs are gone, and AS1 tells each stub of AS2 and AS3.
		arcs := []region.Arc{{From: 1, To: 2, Rel: region.P2P}, {From: 2, To: 3}}
		for i := range stubs {
			arcs = append(arcs, region.Arc{From: 1, To: region.ASN(10 + i)})
		}
		s := must(New(must(region.New(region.Header{}, arcs)), testOptions(1, 5, time.Millisecond))).NewSimulator()
		if cost := must(s.Fail(t.Context(), []Notice{{1, 2, 1}, {2, 1, 1}})); cost.Updates != stubs+want {
			t.Errorf("%d stubs: %+v, want %d UPDATEs", stubs, cost, stubs+want)
		}
	}
}

func TestASampleIsWithinItsMargin(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	g, options := must(topogen.Internet(rng, 600, 0)), testOptions(1, 25, 2*time.Millisecond)
	whole := must(New(g, options)).NewSimulator()
	options.Sample = 100
	partial := must(New(g, options)).NewSimulator()
	sampled, within := 0, 0
	for sampled < 60 {
		notices, _ := randomFailure(rng, g, 300*time.Millisecond)
		estimate, truth := must(partial.Fail(t.Context(), notices)), must(whole.Fail(t.Context(), notices))
		if !estimate.Sampled && estimate != truth || truth.Sampled || truth.Margin != 0 ||
			estimate.Disturbed > truth.Disturbed || estimate.LastChange > truth.LastChange {
			t.Fatalf("%v: %+v from a sample, %+v from all", notices, estimate, truth)
		}
		if estimate.Sampled && estimate.Updates != truth.Updates {
			sampled++
			if math.Abs(float64(estimate.Updates-truth.Updates)) <= float64(estimate.Margin) {
				within++
			}
		}
	}
	t.Logf("%d of %d within their margin", within, sampled)
	if within < sampled*8/10 {
		t.Errorf("only %d of %d estimates are within their margin", within, sampled)
	}
}
