package localpolicy

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/policy/pathvector"
	"github.com/dtia-routing/dtia/region"
)

func safe(conditions []Condition) bool {
	return !slices.ContainsFunc(conditions, func(c Condition) bool { return !c.Holds() })
}

// meddle changes one setting of one AS at random, and returns how to undo it.
func meddle(rng *rand.Rand, p *Policy) (undo func()) {
	i := region.Index(rng.IntN(p.g.Len()))
	own := p.settings[i]
	sessions := slices.Collect(p.sessions(p.cluster[i]))
	if siblings := p.g.Heads(i, region.P2PAtt); p.model == Siblings && len(siblings) > 0 && rng.IntN(3) == 0 {
		old := own.preferredSiblings
		own.preferredSiblings = append([]region.Index{siblings[rng.IntN(len(siblings))]}, old...)
		return func() { own.preferredSiblings = old }
	}
	if len(sessions) == 0 {
		return func() {}
	}
	from, s := sessions[rng.IntN(len(sessions))], sessions[rng.IntN(len(sessions))]
	own = p.settings[s.at]
	exportable := from.role != customer && s.role != customer && (from.role == peer || s.role == peer) &&
		from.neighbor != s.neighbor
	switch {
	case p.model.boosts() && exportable && rng.IntN(3) > 0:
		return set(own.exports, export{from.neighbor, s.neighbor}, step(rng.IntN(4)/3))
	case p.model.boosts() && s.role == peer && rng.IntN(3) == 0:
		return set(own.upstream, s.neighbor, 50*rng.IntN(9))
	}
	return set(own.local, s.neighbor, 50*rng.IntN(9))
}

func set[K comparable, V any](m map[K]V, key K, value V) (undo func()) {
	old, had := m[key]
	m[key] = value
	return func() {
		m[key] = old
		if !had {
			delete(m, key)
		}
	}
}

// randomPolicy makes many random changes, of which it keeps all or only the safe.
func randomPolicy(rng *rand.Rand, m Model, onlySafe bool) *Policy {
	g := topogen.Unconstrained(rng, 4+rng.IntN(5))
	p := New(g, m)
	for i := range p.settings {
		p.settings[i] = &settings{
			local: map[region.Index]int{}, upstream: map[region.Index]int{}, exports: map[export]step{},
		}
	}
	if onlySafe && !safe(p.Check()) {
		return p
	}
	for range 60 {
		if undo := meddle(rng, p); onlySafe && !safe(p.Check()) {
			undo()
		}
	}
	return p
}

// settles reports whether, with some links failed, several orders lead to the same routes to each AS.
func settles(t *testing.T, rng *rand.Rand, p *Policy) bool {
	t.Helper()
	var failed []region.Link
	for arc := range p.g.Arcs() {
		if rng.IntN(12) == 0 {
			failed = append(failed, arc.Link())
		}
	}
	g, err := digraph.Without(p.g, failed)
	if err != nil {
		t.Fatal(err)
	}
	for to := range region.Index(g.Len()) {
		first, _ := pathvector.Run[Route](t.Context(), g, p, to, pathvector.Together(g))
		for range 3 {
			out, _ := pathvector.Run[Route](t.Context(), g, p, to, pathvector.Shuffled(rng, g))
			if !first.Stable || !out.Stable ||
				!slices.EqualFunc(first.Paths, out.Paths, (*pathvector.Path[Route]).Equal) {
				return false
			}
		}
	}
	return true
}

const trials = 400

func TestPoliciesThatPassTheChecksSettle(t *testing.T) {
	for _, m := range models {
		passed, unsettled := 0, 0
		for seed := range uint64(trials) {
			rng := rand.New(rand.NewPCG(seed, 6))
			p := randomPolicy(rng, m, seed%3 > 0)
			switch checked, settled := safe(p.Check()), settles(t, rng, p); {
			case checked && !settled:
				t.Fatalf("%v, seed %d: the policy passes the checks and does not settle", m, seed)
			case checked:
				passed++
			case !settled:
				unsettled++
			}
		}
		if passed < trials/10 || unsettled == 0 {
			t.Errorf("%v: %d policies passed and %d did not settle; the test needs both kinds", m, passed, unsettled)
		}
	}
}

func TestAProposalIsSafeExactlyIfThePolicyThenIs(t *testing.T) {
	verdicts := map[[2]bool]int{}
	for seed := range uint64(trials) {
		p := randomPolicy(rand.New(rand.NewPCG(seed, 7)), []Model{FlexibleRC, PeerBoost, Siblings}[seed%3], true)
		if !safe(p.Check()) {
			continue
		}
		change := DPPeer
		if p.model == FlexibleRC {
			change = OCPeer
		}
		for cluster := range region.Index(p.g.Len()) {
			for s := range p.sessions(cluster) {
				if s.role != peer {
					continue
				}
				v, err := p.Propose(p.g.ASN(s.at), change, p.g.ASN(s.neighbor))
				if err != nil {
					t.Fatal(err)
				}
				peers := p.downhillPeers()
				peers[s.at] = append(peers[s.at], s.neighbor)
				if want := p.cycle(peers) == nil; safe(v.Conditions) != want {
					t.Fatalf("seed %d, %+v: %+v, want safe = %v", seed, s, v, want)
				}
				verdicts[[2]bool{safe(v.Conditions), v.Local}]++
			}
		}
	}
	if len(verdicts) != 4 {
		t.Errorf("verdicts by safe and local: %v; want all four", verdicts)
	}
}
