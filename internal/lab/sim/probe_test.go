package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

const (
	delivered = adminpb.ProbeOutcome_PROBE_OUTCOME_DELIVERED
	dropped   = adminpb.ProbeOutcome_PROBE_OUTCOME_DROPPED
)

// probing is a small random region with failures, and the paths that it has without them.
type probing struct {
	t      *testing.T
	rng    *rand.Rand
	g      *region.Graph
	sim    *Sim
	down   map[region.Link]bool
	static map[region.ASN][][]region.ASN
}

func forRandomRegions(t *testing.T, count int, test func(probing)) {
	if testing.Short() {
		count /= 10
	}
	for seed := range uint64(count) {
		rng := rand.New(rand.NewPCG(seed, 6))
		g := topogen.Random(rng, 4+rng.IntN(7))
		p := probing{
			t, rng, g, must(New(g, Options{Seed: seed})), map[region.Link]bool{}, map[region.ASN][][]region.ASN{},
		}
		for _, a := range g.ASNs() {
			p.static[a] = oracle.Paths(g, a, oracle.Up, nil, true)
		}
		test(p)
		if t.Failed() {
			t.Fatalf("seed %d, down %v, graph %v", seed, p.down, slices.Collect(g.Arcs()))
		}
	}
}

// toggle fails or repairs a few random links.
func (p probing) toggle(down bool) {
	arcs := slices.Collect(p.g.Arcs())
	for range min(len(arcs), 1+p.rng.IntN(4)) {
		a, c := arcs[p.rng.IntN(len(arcs))], faultnet.Conditions{Cut: down}
		p.down[a.Link()] = down
		if p.sim.SetLink(p.t.Context(), a.From, a.To, c) != nil ||
			p.sim.SetLink(p.t.Context(), a.To, a.From, c) != nil {
			p.t.Fatal("cannot set a link")
		}
	}
}

// some returns distinct random ASes.
func (p probing) some(count int) []region.ASN {
	var ases []region.ASN
	for _, i := range p.rng.Perm(p.g.Len())[:count] {
		ases = append(ases, p.g.ASNs()[i])
	}
	return ases
}

// possible reports whether some working valid path satisfies a request.
func (p probing) possible(from region.ASN, req forward.Request) bool {
	return slices.ContainsFunc(p.static[from], func(path []region.ASN) bool {
		for i := 1; i < len(path); i++ {
			if p.down[region.NewLink(path[i-1], path[i])] {
				return false
			}
		}
		return satisfies(path, req)
	})
}

func satisfies(path []region.ASN, req forward.Request) bool {
	passed := slices.DeleteFunc(slices.Clone(path[1:len(path)-1]), func(a region.ASN) bool {
		return !req.Strict && !slices.Contains(req.Via, a)
	})
	return path[len(path)-1] == req.To && slices.Equal(passed, req.Via) &&
		!slices.ContainsFunc(path, func(a region.ASN) bool { return slices.Contains(req.Avoid, a) })
}

// send checks that a probe only ever stood at the end of a valid path, and, unless it is source-routed, never twice.
func (p probing) send(from region.ASN, req forward.Request) *adminpb.ProbeResponse {
	req.Flow = p.rng.Uint64()
	res := must(p.sim.Send(p.t.Context(), from, req))
	path, seen := []region.ASN{from}, map[string]bool{}
	for _, step := range res.GetSteps() {
		if step.GetReturned() {
			path = path[:len(path)-1]
			continue
		}
		path = append(path, region.ASN(step.GetAsn()))
		valid := slices.ContainsFunc(p.static[from], func(q []region.ASN) bool { return slices.Equal(path, q) })
		if !valid || seen[fmt.Sprint(path)] && len(req.Via) == 0 {
			p.t.Errorf("%+v took the path %v (valid: %v): %v", req, path, valid, res)
		}
		seen[fmt.Sprint(path)] = true
	}
	if res.GetOutcome() == delivered && !satisfies(path, req) ||
		res.GetOutcome() == dropped && (res.GetReason() == "" || res.GetAt() == 0) {
		p.t.Errorf("%+v: %v", req, res)
	}
	return res
}

func (p probing) wantExact(from region.ASN, req forward.Request, res *adminpb.ProbeResponse) {
	want := p.possible(from, req)
	if res.GetOutcome() != map[bool]adminpb.ProbeOutcome{true: delivered, false: dropped}[want] {
		p.t.Errorf("from %v, %+v is possible: %v, but %v", from, req, want, res)
	}
}

func TestProbesDuringAndAfterFailures(t *testing.T) {
	returns := 0
	forRandomRegions(t, 600, func(p probing) {
		for range 3 {
			p.toggle(true)
			noticed := p.sim.now + DetectTime
			if err := p.sim.Wait(t.Context(), DetectTime-hello); err != nil {
				t.Fatal(err)
			}
			for range 12 {
				ends, sent := p.some(2), p.sim.now
				req := forward.Request{To: ends[1]}
				res := p.send(ends[0], req)
				// Only a dead link that is not yet noticed may swallow a probe.
				if res.GetOutcome() != adminpb.ProbeOutcome_PROBE_OUTCOME_LOST || sent > noticed ||
					!strings.Contains(res.GetReason(), "did not carry") {
					p.wantExact(ends[0], req, res)
				}
				if slices.ContainsFunc(res.GetSteps(), (*adminpb.ProbeStep).GetReturned) {
					returns++
				}
			}
			// While news of a repair is in flight, a probe must still keep to the tables.
			p.toggle(false)
			for range 4 {
				ends := p.some(2)
				p.send(ends[0], forward.Request{To: ends[1]})
			}
			settle(t, p.sim)
		}
	})
	if returns < 20 {
		t.Errorf("only %d probes turned back, so the test shows little", returns)
	}
}

func TestSourceRoutes(t *testing.T) {
	outcomes := map[adminpb.ProbeOutcome]int{}
	forRandomRegions(t, 400, func(p probing) {
		p.toggle(true)
		settle(t, p.sim)
		for range 30 {
			ases := p.some(4)
			req := forward.Request{To: ases[1], Via: ases[2 : 2+p.rng.IntN(3)], Strict: p.rng.IntN(3) == 0}
			if len(req.Via) < 2 && p.rng.IntN(2) == 0 {
				req.Avoid = ases[3:]
			}
			res := p.send(ases[0], req)
			p.wantExact(ases[0], req, res)
			outcomes[res.GetOutcome()]++
		}
	})
	if outcomes[delivered] < 100 || outcomes[dropped] < 100 {
		t.Errorf("outcomes %v", outcomes)
	}
}

func TestProbeThatOutgrowsTheDatagramSaysSo(t *testing.T) {
	var arcs []region.Arc
	for a := region.ASN(4_000_000_000); len(arcs) < 300; a++ {
		arcs = append(arcs, region.Arc{From: a, To: a + 1, Rel: region.P2C})
	}
	s := must(New(must(region.New(region.Header{}, arcs)), Options{}))
	res := must(s.Send(t.Context(), arcs[0].From, forward.Request{To: arcs[59].To}))
	if res.GetOutcome() != delivered || !res.GetStepsCut() {
		t.Errorf("60 hops: %v", forward.Summary(res))
	}
	if res := must(s.Send(t.Context(), arcs[0].From, forward.Request{To: arcs[299].To})); !strings.Contains(
		forward.Summary(res), "outgrew the datagram") {
		t.Errorf("300 hops: %v", forward.Summary(res))
	}
}
