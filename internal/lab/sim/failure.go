package sim

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Failure is the failure of the link between A and B, or with B = 0 the crash of A.
type Failure struct {
	A region.ASN `json:"a"`
	B region.ASN `json:"b,omitempty"`
}

// String returns the failure as 1103-3333 or as AS3333.
func (f Failure) String() string {
	if f.B == 0 {
		return f.A.String()
	}
	return region.NewLink(f.A, f.B).String()
}

// Links returns the failure of each link of g, a provider before its customer.
func Links(g *region.Graph) []Failure {
	failures := make([]Failure, 0, g.NumLinks())
	for arc := range g.Arcs() {
		if arc.Rel == region.C2P {
			arc = arc.Reverse()
		}
		failures = append(failures, Failure{arc.From, arc.To})
	}
	return failures
}

// NewFailed returns a region that was at rest, at the instant of one failure, which must be in g.
func NewFailed(ctx context.Context, g *region.Graph, f Failure, options Options) (*Sim, error) {
	s, err := New(g, options)
	if err != nil {
		return nil, err
	}
	// Link delays follow the seed alone, but each failure has timers of its own.
	s.rng = rand.New(rand.NewPCG(options.Seed, uint64(f.A)<<32|uint64(f.B)))
	if f.B == 0 {
		return s, s.Crash(ctx, f.A)
	}
	cut := faultnet.Conditions{Cut: true}
	return s, errors.Join(s.SetLink(ctx, f.A, f.B, cut), s.SetLink(ctx, f.B, f.A, cut))
}

// Work is the longest that a node takes to answer an event.
const Work = maxWork

// Delay returns a link's own delay.
func (s *Sim) Delay(a, b region.ASN) time.Duration { return s.delay(a, b) }

// Detection returns how long an AS takes to notice that its link to a neighbour
// has failed. It holds for the links that NewFailed has broken, until time passes.
func (s *Sim) Detection(a, neighbor region.ASN) time.Duration {
	return *s.link(a, neighbor).end(a).silence
}

// CountWrong counts the running ASes that have lost a destination and know of no
// failure, given how many each has lost, by Index. With tables, it also counts those
// that know too little. That is slow, and cannot happen where one link has failed.
func (s *Sim) CountWrong(lost []int32, tables bool) int {
	wrong := 0
	for i, count := range lost {
		if count == 0 {
			continue
		}
		a := s.first.ASN(region.Index(i))
		switch n := s.nodes[a]; {
		case n == nil:
			wrong++
		case n.process == nil:
		case tables:
			static := must(pathset.Compute(s.first, a, pathset.View{}))
			if static.Reachable(pathset.Query{})-static.Update(n.machine.View()).
				Reachable(pathset.Query{}) != int(count) {
				wrong++
			}
		case !n.disturbed && len(n.machine.View().Down) == 0:
			wrong++
		}
	}
	return wrong
}
