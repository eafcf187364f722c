package scenario

import (
	"context"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// expect judges an expectation on a settled Target.
func (r *Runner) expect(ctx context.Context, s Step) (Check, error) {
	switch s.Op {
	case ExpectExact:
		if regional, ok := r.target.(Regional); ok {
			return r.expectExactEverywhere(ctx, regional.Parts())
		}
		return r.expectExact(ctx)
	case ExpectLost:
		return r.expectLost(ctx, s)
	case ExpectCarried:
		return r.expectCarried(ctx)
	case ExpectGap:
		return r.expectGap(s), nil
	case ExpectUpdates:
		return r.expectUpdates(s), nil
	case ExpectPackets:
		total, err := r.target.Packets(ctx)
		sent := total - r.packetsMark
		r.packetsMark = total
		return Check{OK: sent <= s.N, Expected: "at most " + plural(s.N, "packet"), Found: plural(sent, "packet")}, err
	}
	c := Check{Expected: expected(s)}
	if !r.world.Running(s.A) {
		c.Found = fmt.Sprintf("that %v is not running", s.A)
		return c, nil
	}
	if s.Op == ExpectDelivered || s.Op == ExpectDropped || s.Op == ExpectIP {
		d, err := r.probe(ctx, s)
		c.OK, c.Found = d.Delivered == (s.Op != ExpectDropped), "it dropped"
		if d.Delivered {
			c.Found = "it delivered"
		}
		if d.Detail != "" {
			c.Found += ": " + d.Detail
		}
		return c, err
	}
	table, err := r.tableAt(ctx, s.A)
	if err != nil {
		return c, err
	}
	hops := table(s.B, true)
	c.Found = describeHops(hops)
	if s.Op == ExpectFirstHops {
		c.OK = slices.Equal(hops, s.ASes)
	} else {
		c.OK = len(hops) > 0 == (s.Op == ExpectReach)
	}
	return c, nil
}

func expected(s Step) string {
	switch s.Op {
	case ExpectReach:
		return "a route"
	case ExpectDelivered:
		return "the probe delivered"
	case ExpectDropped:
		return "the probe dropped"
	case ExpectIP:
		return "the IP packet delivered"
	}
	return describeHops(s.ASes)
}

func (r *Runner) probe(ctx context.Context, s Step) (Delivery, error) {
	// No probe crosses BGP, so there an IP packet stands in.
	if s.Op != ExpectIP && BGPOf(r.target) == nil {
		return r.target.(Prober).Probe(ctx, s.A, s.B)
	}
	return r.ping(ctx, s)
}

// tableAt returns a running node's table, which is empty if it has no graph that holds its AS.
func (r *Runner) tableAt(ctx context.Context, a region.ASN) (Table, error) {
	if r.tableOf == a {
		return r.table, nil
	}
	table := Table(func(region.ASN, bool) []region.ASN { return nil })
	sequence, err := r.target.Sequence(ctx, a)
	if g := r.world.Version(sequence); err == nil && g != nil && g.Has(a) {
		table, err = r.target.Table(ctx, a)
	}
	if err != nil {
		return nil, err
	}
	r.tableOf, r.table = a, table
	return table, nil
}

func describeHops(hops []region.ASN) string {
	if len(hops) == 0 {
		return "no route"
	}
	return "first hops " + numbers(hops, 50)
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
