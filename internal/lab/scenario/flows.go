package scenario

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/flow"
	"github.com/dtia-routing/dtia/region"
)

const (
	defaultRate = 500
	maxFlows    = 100
	// pingPatience allows for a lossy link, and for the kernel getting its routes a moment after the node.
	pingPatience = 2 * time.Second
)

// Hosts is the hosts of a Target's ASes, between which it carries IP.
type Hosts interface {
	// Listen returns a UDP socket on the IPv4 or IPv6 address of an active AS.
	Listen(a region.ASN, ipv6 bool) (flow.Conn, error)
	// Lateness bounds how long a failure can hold up a packet that still arrives.
	Lateness() time.Duration
}

// IPCarrier is a Target that may be able to run flows and "expect ip".
type IPCarrier interface {
	// Hosts returns nil if it carries no IP.
	Hosts() Hosts
}

func hostsOf(t Target) Hosts {
	if carrier, ok := t.(IPCarrier); ok {
		return carrier.Hosts()
	}
	return nil
}

// FlowResult is what became of the datagrams of one "flow" step.
type FlowResult struct {
	Line int        `json:"line"`
	Step string     `json:"step"`
	From region.ASN `json:"from"`
	To   region.ASN `json:"to"`
	flow.Report

	rate int
}

// String gives the counts.
func (f FlowResult) String() string {
	return fmt.Sprintf("%s: %d sent, %d lost, %d duplicated, longest gap %.0f ms",
		f.Step, f.Sent, f.Lost, f.Duplicated, f.LongestGapMs)
}

func (r *Runner) listen(s Step, ipv6 bool) (from, to flow.Conn, err error) {
	hosts := hostsOf(r.target)
	if from, err = hosts.Listen(s.A, ipv6); err != nil {
		return nil, nil, err
	}
	if to, err = hosts.Listen(s.B, ipv6); err != nil {
		return nil, nil, errors.Join(err, from.Close())
	}
	return from, to, nil
}

func (r *Runner) startFlow(s Step) error {
	from, to, err := r.listen(s, s.IPv6)
	if err != nil {
		return err
	}
	r.flows = append(r.flows, flow.Start(from, to, flow.Options{Rate: s.N, Size: s.Size}))
	r.world.flows = append(r.world.flows, s)
	return nil
}

// RunningFlow is a flow, and the step that started it.
type RunningFlow struct {
	Step Step
	*flow.Flow
}

// Flows returns those that run, oldest first.
func (r *Runner) Flows() (flows []RunningFlow) {
	for i, f := range r.flows {
		flows = append(flows, RunningFlow{r.world.flows[i], f})
	}
	return flows
}

// ping sends a datagram there and back, over IPv4 and IPv6.
func (r *Runner) ping(ctx context.Context, s Step) (Delivery, error) {
	if g := r.world.Graph(); !g.Has(s.B) || Passive(g, s.B) {
		return Delivery{Detail: fmt.Sprintf("%v has no node, and so no host", s.B)}, nil
	}
	for _, ipv6 := range []bool{false, true} {
		from, to, err := r.listen(s, ipv6)
		if err != nil {
			return Delivery{}, err
		}
		if !flow.Ping(ctx, from, to, pingPatience+r.world.totalDelay()) {
			detail := fmt.Sprintf("no reply from %v", flow.Address(to).Addr())
			if r.lacksRoute(ctx, s.A, s.B) {
				detail += fmt.Sprintf("; %v has no route to %v", s.A, s.B)
			}
			return Delivery{Detail: detail}, ctx.Err()
		}
	}
	return Delivery{Delivered: true, Detail: "replies over IPv4 and IPv6"}, nil
}

// lacksRoute reports whether a node's table is known to have no route to an AS.
func (r *Runner) lacksRoute(ctx context.Context, from, to region.ASN) bool {
	if regional, ok := r.target.(Regional); ok && regional.CheckLocal(from, to) != nil || BGPOf(r.target) != nil {
		return false
	}
	table, err := r.tableAt(ctx, from)
	return err == nil && len(table(to, true)) == 0
}

func (r *Runner) takeLoss(ctx context.Context) (flow.Loss, error) {
	return flow.TakeLoss(ctx, r.flows, hostsOf(r.target).Lateness()+r.world.totalDelay())
}

func (r *Runner) expectLost(ctx context.Context, s Step) (Check, error) {
	loss, err := r.takeLoss(ctx)
	return Check{
		OK:       loss.Lost <= s.N && loss.Duplicated == 0,
		Expected: fmt.Sprintf("at most %s lost and none duplicated", plural(s.N, "datagram")),
		Found:    fmt.Sprintf("%d lost and %d duplicated of %d", loss.Lost, loss.Duplicated, loss.Sent),
	}, err
}

func (r *Runner) expectGap(s Step) Check {
	var gaps []time.Duration
	for _, f := range r.flows {
		gaps = append(gaps, f.TakeGap())
	}
	longest := slices.Max(gaps)
	return Check{
		OK:       longest <= s.Duration,
		Expected: fmt.Sprintf("a gap of at most %v", s.Duration),
		Found: fmt.Sprintf("a gap of %v in %q",
			longest.Round(10*time.Microsecond), r.world.flows[slices.Index(gaps, longest)]),
	}
}

// EndFlows stops the flows, waits for the datagrams on their way, and sums each flow up.
func (r *Runner) EndFlows(ctx context.Context) (results []FlowResult, err error) {
	if len(r.flows) == 0 {
		return nil, nil
	}
	for _, f := range r.flows {
		f.StopSending()
	}
	_, err = r.takeLoss(ctx)
	for i, s := range r.world.flows {
		results = append(results, FlowResult{s.Line, s.String(), s.A, s.B, r.flows[i].Report(), s.N})
	}
	r.flows, r.world.flows = nil, nil
	return results, err
}

// Close stops the flows at once.
func (r *Runner) Close() {
	for _, f := range r.flows {
		f.Close()
	}
}
