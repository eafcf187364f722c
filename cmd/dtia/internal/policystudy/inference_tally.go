package policystudy

import (
	"fmt"
	"io"

	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
)

// Tally counts pairs of a source and another AS as destination.
type Tally struct {
	Reachable   int64 `json:"reachable"`
	Unreachable int64 `json:"unreachable"`
	Customer    int64 `json:"customer"`
	Peer        int64 `json:"peer"`
	Provider    int64 `json:"provider"`
	Lateral     int64 `json:"lateral"`
	// Tied counts the pairs with more than one first hop.
	Tied int64 `json:"tied"`
	// Hops is the sum over the reachable pairs.
	Hops int64 `json:"total_hops"`
	// Inflation counts the reachable pairs by their hops above the shortest valid path.
	Inflation []int64 `json:"inflation,omitempty"`
	// skipped lists the destinations whose routes depend on timing.
	skipped []region.ASN
}

func (p *printer) tally(to region.Index) Tally {
	var t Tally
	var classes [policy.LateralUp + 1]int64
	for _, i := range p.from {
		r, ok := p.routes.Route(i)
		if !ok {
			t.Unreachable++
		}
		if !ok || i == to {
			continue
		}
		classes[r.Class]++
		t.Hops += int64(r.Hops)
		if p.routes.Tied(i) {
			t.Tied++
		}
		if p.Inflation {
			t.inflate(r.Hops-int(p.shortest[i]), 1)
		}
	}
	t.Customer, t.Peer, t.Provider = classes[policy.Customer], classes[policy.Peer], classes[policy.Provider]
	t.Lateral = classes[policy.LateralDown] + classes[policy.LateralUp]
	t.Reachable = t.Customer + t.Peer + t.Provider + t.Lateral
	return t
}

func (t *Tally) inflate(extra int, pairs int64) {
	for len(t.Inflation) <= extra {
		t.Inflation = append(t.Inflation, 0)
	}
	t.Inflation[extra] += pairs
}

func (t *Tally) add(u Tally) {
	t.Reachable += u.Reachable
	t.Unreachable += u.Unreachable
	t.Customer += u.Customer
	t.Peer += u.Peer
	t.Provider += u.Provider
	t.Lateral += u.Lateral
	t.Tied += u.Tied
	t.Hops += u.Hops
	t.skipped = append(t.skipped, u.skipped...)
	for extra, pairs := range u.Inflation {
		t.inflate(extra, pairs)
	}
}

// Err returns an error that wraps policy.ErrCycle if destinations were left out.
func (t Tally) Err() error {
	if len(t.skipped) == 0 {
		return nil
	}
	more := ""
	if len(t.skipped) > 1 {
		more = fmt.Sprintf(" and %d more destinations", len(t.skipped)-1)
	}
	return fmt.Errorf("left out %v%s: %w; dtia policy check shows such a cycle, and dtia policy simulate the outcomes",
		t.skipped[0], more, policy.ErrCycle)
}

func (t Tally) inflated() int64 {
	if len(t.Inflation) == 0 {
		return 0
	}
	return t.Reachable - t.Inflation[0]
}

// mean divides by the number of reachable pairs.
func (t Tally) mean(sum int64) float64 { return float64(sum) / float64(max(t.Reachable, 1)) }

func (j Job) printTotal(w io.Writer, t Tally) {
	fmt.Fprintf(w, "\nUnder %v, %d of %d pairs have a route, of %.2f hops on average; %d have tied first hops.\n",
		j.Policy, t.Reachable, t.Reachable+t.Unreachable, t.mean(t.Hops), t.Tied)
	fmt.Fprintf(w, "Routes: %d customer, %d peer, %d provider", t.Customer, t.Peer, t.Provider)
	if t.Lateral > 0 {
		fmt.Fprintf(w, ", %d lateral", t.Lateral)
	}
	fmt.Fprintln(w, ".")
	if !j.Inflation {
		return
	}
	fmt.Fprintf(w, "Longer than the shortest valid path: %d (%.2f%%)", t.inflated(), 100*t.mean(t.inflated()))
	for extra, pairs := range t.Inflation {
		if extra > 0 && pairs > 0 {
			fmt.Fprintf(w, ", %d by %d", pairs, extra)
		}
	}
	fmt.Fprintln(w, ".")
}

// Notes returns what the user should know about how the graph is read.
func (j Job) Notes() []string {
	laterals := j.Graph.Count(region.P2PAtt) + j.Graph.Count(region.P2PBkup)
	if laterals == 0 || j.Policy.Width() > 0 {
		return nil
	}
	return []string{
		fmt.Sprintf("%v treats lateral links (%d here) as plain peerings; under 1-step and any-step they carry transit",
			j.Policy, laterals),
	}
}
