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

// Outcome is what one failure costs a region that was at rest.
type Outcome struct {
	Failure
	// Kind is the label of the arc from A to B, or "as".
	Kind string `json:"kind"`
	// Quiet marks the link or the crash of a quiet stub, which is not announced.
	Quiet     bool `json:"quiet"`
	Packets   int  `json:"packets"`
	Disturbed int  `json:"ases_disturbed"`
	// Pairs counts the pairs of ASes that had a valid path and now have none.
	Pairs int `json:"pairs_disconnected"`
	// Wrong counts the running ASes that believe in a destination that they have lost.
	Wrong int `json:"ases_wrong"`
	// SettleMS runs from the failure, and FloodMS from the first packet, until the last node has learned of it.
	SettleMS float64 `json:"settle_ms"`
	FloodMS  float64 `json:"flood_ms"`
}

// trial simulates one failure on a fresh region, and measures it.
func trial(ctx context.Context, losses *lossCounter, f Failure, options Options) (Outcome, error) {
	g := losses.g
	s, err := New(g, options)
	if err != nil {
		return Outcome{}, err
	}
	// Link delays follow the seed alone, but each failure has timers of its own.
	s.rng = rand.New(rand.NewPCG(options.Seed, uint64(f.A)<<32|uint64(f.B)))
	o, at := Outcome{Failure: f, Kind: "as"}, fault{b: nobody}
	at.a, _ = g.Index(f.A)
	if f.B == 0 {
		for n := range g.Neighbors(at.a) {
			o.Quiet = g.Degree(at.a) == 1 && g.Degree(n) > 1 && g.Quiet(region.NewLink(f.A, g.ASN(n)))
		}
		err = s.Crash(ctx, f.A)
	} else {
		at.b, _ = g.Index(f.B)
		rel, _ := g.Between(at.a, at.b)
		o.Kind, o.Quiet = rel.String(), g.Quiet(region.NewLink(f.A, f.B))
		cut := faultnet.Conditions{Cut: true}
		err = errors.Join(s.SetLink(ctx, f.A, f.B, cut), s.SetLink(ctx, f.B, f.A, cut))
	}
	if err = errors.Join(err, s.Settle(ctx, nil)); err != nil {
		return o, err
	}
	o.Packets, o.Disturbed, o.SettleMS = s.stats.Packets, s.stats.Disturbed, milliseconds(s.stats.LastChange)
	if o.Packets > 0 {
		o.FloodMS = milliseconds(s.stats.LastChange - s.stats.FirstSent)
	}
	o.Pairs = losses.count(at)
	if !o.Quiet {
		o.Wrong = s.countWrong(losses.lost, f.B == 0 && options.Rule == Paper)
	}
	return o, nil
}

// countWrong counts the running ASes that have lost a destination and know of no
// failure. With tables, it also counts those that know too little. That is slow,
// and cannot happen where one link has failed.
func (s *Sim) countWrong(lost []int32, tables bool) int {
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

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
