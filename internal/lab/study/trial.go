package study

import (
	"context"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/sim"
	"github.com/dtia-routing/dtia/internal/policy/bgpsim"
	"github.com/dtia-routing/dtia/region"
)

// Outcome is what one failure costs a region that was at rest.
type Outcome struct {
	sim.Failure
	// Kind is the label of the arc from A to B, or "as".
	Kind string `json:"kind"`
	// Quiet marks the link or the crash of a quiet stub, which is not announced. BGP has no such stubs.
	Quiet bool `json:"quiet"`
	// Pairs counts the pairs of ASes that had a valid path and now have none.
	Pairs int `json:"pairs_disconnected"`
	// Cost is nil under the rule None.
	*Cost
	NameA string `json:"a_name,omitempty"`
	NameB string `json:"b_name,omitempty"`
}

// Cost is the part of an Outcome that is simulated.
type Cost struct {
	Packets   int `json:"packets"`
	Disturbed int `json:"ases_disturbed"`
	// Wrong counts the running ASes that believe in a destination that they have lost.
	Wrong int `json:"ases_wrong"`
	// SettleMS runs from the failure, and FloodMS from the first packet, until the last node has learned of it.
	SettleMS float64 `json:"settle_ms"`
	FloodMS  float64 `json:"flood_ms"`
	// Sampled and Margin are as in bgpsim.Cost.
	Sampled bool `json:"sampled,omitempty"`
	Margin  int  `json:"packets_margin,omitempty"`
}

// Row holds the outcomes of one failure, one for each rule.
type Row []Outcome

// worker tries failures one at a time.
type worker struct {
	*Sweep
	losses *lossCounter
	bgp    *bgpsim.Simulator // nil without that rule
}

// newBGP returns BGP at rest, on the links that the simulator has under the same seed.
func (s *Sweep) newBGP() (*bgpsim.Network, error) {
	links, err := sim.New(s.g, sim.Options{Seed: s.Seed})
	if err != nil {
		return nil, err
	}
	return bgpsim.New(s.g,
		bgpsim.Options{Seed: s.Seed, Delay: links.Delay, Work: sim.Work, MRAI: s.MRAI, Sample: s.Destinations})
}

// try measures one failure under each rule.
func (w *worker) try(ctx context.Context, f sim.Failure) (Row, error) {
	g, at := w.g, faultOf(w.g, f)
	o := Outcome{Failure: f, Kind: "as", NameA: w.request.Names[f.A], NameB: w.request.Names[f.B]}
	if f.B != 0 {
		rel, _ := g.Between(at.a, at.b)
		o.Kind, o.Quiet = rel.String(), g.Quiet(region.NewLink(f.A, f.B))
	} else if g.Degree(at.a) == 1 {
		for n := range g.Neighbors(at.a) {
			o.Quiet = g.Degree(n) > 1 && g.Quiet(region.NewLink(f.A, g.ASN(n)))
		}
	}
	counted := w.counts == nil
	if counted {
		o.Pairs = w.losses.count(at)
	} else {
		o.Pairs = w.counts.of(at)
	}
	row := make(Row, len(w.Rules))
	for i, rule := range w.Rules {
		var err error
		row[i] = o
		switch rule {
		case None:
		case BGP:
			row[i].Quiet = false
			row[i].Cost, err = w.converge(ctx, f)
		default:
			if !counted && !o.Quiet {
				w.losses.count(at)
				counted = true
			}
			row[i].Cost, err = w.flood(ctx, o, sim.Rule(rule))
		}
		if err != nil {
			return nil, err
		}
	}
	return row, nil
}

// flood simulates DTIA. Unless the failure is quiet, w.losses must have counted it.
func (w *worker) flood(ctx context.Context, o Outcome, rule sim.Rule) (*Cost, error) {
	s, err := sim.NewFailed(ctx, w.g, o.Failure, sim.Options{Seed: w.Seed, Rule: rule})
	if err == nil {
		err = s.Settle(ctx, nil)
	}
	if err != nil {
		return nil, err
	}
	stats := s.Stats()
	cost := newCost(stats.Packets, stats.Disturbed, stats.FirstSent, stats.LastChange)
	if !o.Quiet {
		cost.Wrong = s.CountWrong(w.losses.lost, o.B == 0 && rule == sim.Paper)
	}
	return cost, nil
}

// converge simulates BGP.
func (w *worker) converge(ctx context.Context, f sim.Failure) (*Cost, error) {
	notices, err := w.notices(ctx, f)
	if err != nil {
		return nil, err
	}
	c, err := w.bgp.Fail(ctx, notices)
	cost := newCost(c.Updates, c.Disturbed, c.FirstSent, c.LastChange)
	cost.Sampled, cost.Margin = c.Sampled, c.Margin
	return cost, err
}

// notices returns when DTIA's nodes would notice a failure.
func (s *Sweep) notices(ctx context.Context, f sim.Failure) (notices []bgpsim.Notice, err error) {
	failed, err := sim.NewFailed(ctx, s.g, f, sim.Options{Seed: s.Seed})
	if err != nil {
		return nil, err
	}
	notice := func(a, neighbor region.ASN) bgpsim.Notice {
		return bgpsim.Notice{AS: a, Neighbor: neighbor, After: failed.Detection(a, neighbor)}
	}
	if f.B != 0 {
		return []bgpsim.Notice{notice(f.A, f.B), notice(f.B, f.A)}, nil
	}
	for n := range s.g.Neighbors(faultOf(s.g, f).a) {
		notices = append(notices, notice(s.g.ASN(n), f.A))
	}
	return notices, nil
}

func newCost(packets, disturbed int, firstSent, lastChange time.Duration) *Cost {
	cost := &Cost{Packets: packets, Disturbed: disturbed, SettleMS: milliseconds(lastChange)}
	if packets > 0 {
		cost.FloodMS = milliseconds(lastChange - firstSent)
	}
	return cost
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
