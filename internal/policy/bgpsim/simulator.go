package bgpsim

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/graph/minheap"
	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
)

// Notice says that an AS ends its session with a neighbour, some positive time
// after the link or that neighbour has failed. A failed link has a Notice for
// each end, and a crashed AS one for each of its neighbours.
type Notice struct {
	AS, Neighbor region.ASN
	After        time.Duration
}

// Cost is what a failure costs.
type Cost struct {
	// Updates counts the UPDATE messages received, and Disturbed the ASes that received any.
	Updates, Disturbed int
	// FirstSent is when the first UPDATE left, and LastChange when an AS last learned anything.
	FirstSent, LastChange time.Duration
	// Sampled says that some prefixes were left out. Updates is then an estimate, with Margin as its
	// error, and Disturbed and LastChange are lower bounds.
	Sampled bool
	Margin  int
}

// Simulator tries failures on a Network, one at a time. It is not safe for concurrent use.
type Simulator struct {
	*Network
	inference *policy.Inference
	// ends has an event for each router that will notice the failure.
	ends  []event
	tally tally

	// The rest is about one prefix. State that carries another number than run is as it was at rest.
	run      uint64
	origin   *path
	rest     table
	states   []state
	sessions []session
	paths    []path
	events   minheap.Heap[event]
}

// NewSimulator returns a Simulator. Several may share a Network.
func (n *Network) NewSimulator() *Simulator {
	return &Simulator{
		Network: n, inference: policy.NewInference(n.g, gaoRexford), tally: tally{disturbed: make([]bool, n.g.Len())},
		states: make([]state, len(n.routers)), sessions: make([]session, len(n.arcs)),
	}
}

// Fail simulates one failure of the network at rest. The notices must be about links of its graph.
func (s *Simulator) Fail(ctx context.Context, notices []Notice) (Cost, error) {
	var cost Cost
	s.begin(notices)
	for _, n := range notices {
		cost.LastChange = max(cost.LastChange, n.After)
	}
	strata := s.stratify()
	for _, st := range strata {
		cost.Sampled = cost.Sampled || len(st.sample) < st.size
		for _, origin := range st.sample {
			s.tally.prefixes = append(s.tally.prefixes, prefixCost{weight: float64(st.size) / float64(len(st.sample))})
			if err := s.converge(ctx, origin); err != nil {
				return Cost{}, err
			}
		}
	}
	updates, margin := s.tally.updates(strata)
	cost.Updates, cost.Margin = int(math.Round(updates)), int(math.Ceil(margin))
	cost.Disturbed, cost.FirstSent = s.tally.numDisturbed, s.tally.firstSent
	cost.LastChange = max(cost.LastChange, s.tally.lastSeen)
	return cost, nil
}

// begin mends the last failure and sets up a new one.
func (s *Simulator) begin(notices []Notice) {
	for _, e := range s.ends {
		s.sessions[e.arc].noticed = 0
	}
	s.ends = s.ends[:0]
	s.tally.reset()
	for _, n := range notices {
		self, _ := s.g.Index(n.AS)
		neighbor, _ := s.g.Index(n.Neighbor)
		if at, ok := s.find(self, neighbor); ok {
			s.sessions[at].noticed = n.After
			s.ends = append(s.ends, event{at: n.After, router: s.routerOf[self], arc: at})
		}
	}
}

// stratum is a set of prefixes that tend to cost alike, with the origins of those that are simulated.
type stratum struct {
	size   int
	sample []region.Index
}

// stratify sorts the prefixes that the failure can touch into three strata: those
// of the customers and peers that a router loses, which are never sampled; those
// below these; and, if a router loses a provider, all others.
func (s *Simulator) stratify() []stratum {
	const elsewhere, lost, below = 0, 1, 2
	place := make([]uint8, s.g.Len())
	var cone []region.Index
	losesProvider := false
	for _, e := range s.ends {
		if a := s.arcs[e.arc]; a.rel == region.C2P {
			losesProvider = true
		} else if place[a.to] == elsewhere {
			place[a.to], cone = lost, append(cone, a.to)
		}
	}
	strata := []stratum{elsewhere: {}, lost: {len(cone), slices.Clone(cone)}, below: {}}
	for done := 0; done < len(cone); done++ {
		for _, customer := range s.g.Heads(cone[done], region.P2C) {
			if place[customer] == elsewhere {
				place[customer], cone = below, append(cone, customer)
			}
		}
	}
	for _, i := range s.shuffled {
		if place[i] == lost || place[i] == elsewhere && !losesProvider {
			continue
		}
		st := &strata[place[i]]
		st.size++
		if s.options.Sample == 0 || len(st.sample) < s.options.Sample {
			st.sample = append(st.sample, i)
		}
	}
	return strata
}
