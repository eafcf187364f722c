// Package resilience measures what mutual transit saves when links fail, by the
// experiments of "Safe Interdomain Routing under Diverse Commercial Agreements"
// by Liao, Gao, Guérin and Zhang.
package resilience

import (
	"context"
	"errors"
	"maps"
	"math/big"
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
)

// Case is one failure, with the agreements that are made before it.
type Case struct {
	Name string
	// Converted are the peerings that become mutual transit.
	Converted, Failed []region.Link
	// suspects holds at least one end of every pair that the failure can part.
	suspects func() []region.Index
}

// Loss counts the pairs of ASes that Gao-Rexford routing connects before a
// failure, and that each policy leaves disconnected after it.
type Loss struct {
	Case       string   `json:"case"`
	Converted  []string `json:"converted"`
	GaoRexford int64    `json:"gao_rexford"`
	// OneStep is nil if a cycle with steps makes it depend on timing.
	OneStep *int64 `json:"one_step"`
	AnyStep int64  `json:"any_step"`
}

// Measure runs one case.
func Measure(ctx context.Context, g *region.Graph, c Case) (Loss, error) {
	loss := Loss{Case: c.Name, Converted: []string{}}
	for _, link := range c.Converted {
		loss.Converted = append(loss.Converted, link.String())
	}
	converted, err := digraph.AsMutualTransit(g, c.Converted)
	if err != nil {
		return loss, err
	}
	m := measure{g: g, suspects: c.suspects(), halves: slices.Repeat([]int64{2}, g.Len())}
	for _, i := range m.suspects {
		m.halves[i] = 1
	}
	parted, err := m.parted(ctx, c.Failed)
	if err != nil {
		return loss, err
	}
	loss.GaoRexford = m.count(parted)
	if lost, err := m.still(ctx, parted, newRouter(converted, policy.Steps(1), c.Failed)); err == nil {
		loss.OneStep = &lost
	} else if !errors.Is(err, policy.ErrCycle) {
		return loss, err
	}
	loss.AnyStep, err = m.still(ctx, parted, newRouter(converted, policy.Steps(policy.AnyWidth), c.Failed))
	return loss, err
}

type measure struct {
	g        *region.Graph
	suspects []region.Index
	// halves is what a pair with each AS counts for. One of two suspects is met from both ends.
	halves []int64
}

// pairs holds, by suspect, the other ends as the bits of a number.
type pairs map[region.Index]*big.Int

func (p pairs) has(suspect, other region.Index) bool { return p[suspect].Bit(int(other)) == 1 }

func (p pairs) add(suspect, other region.Index) {
	if p[suspect] == nil {
		p[suspect] = new(big.Int)
	}
	p[suspect].SetBit(p[suspect], int(other), 1)
}

func (m measure) count(p pairs) (n int64) {
	for _, others := range p {
		for i, halves := range m.halves {
			n += halves * int64(others.Bit(i))
		}
	}
	return n / 2
}

// parted returns the pairs that the failure parts under Gao-Rexford routing.
func (m measure) parted(ctx context.Context, failed []region.Link) (pairs, error) {
	before, after := policy.NewInference(m.g, policy.PCPoP()), policy.NewInference(m.g, policy.PCPoP(), failed...)
	parted := pairs{}
	for _, to := range m.suspects {
		if err := errors.Join(ctx.Err(), before.Solve(to), after.Solve(to)); err != nil {
			return nil, err
		}
		for i := range region.Index(m.g.Len()) {
			_, had := before.Route(i)
			if _, has := after.Route(i); had && !has {
				parted.add(to, i)
			}
		}
	}
	return parted, nil
}

// still counts the parted pairs that lack a route, either way, under r's policy.
func (m measure) still(ctx context.Context, parted pairs, r *router) (int64, error) {
	lost, others := pairs{}, new(big.Int)
	for to, ends := range parted {
		reaches, err := r.solve(ctx, to)
		if err != nil {
			return 0, err
		}
		others.Or(others, ends)
		for i := range region.Index(m.g.Len()) {
			if ends.Bit(int(i)) == 1 && !reaches(i) {
				lost.add(to, i)
			}
		}
	}
	if r.symmetric() {
		return m.count(lost), nil
	}
	suspects := slices.Collect(maps.Keys(parted))
	r.routes.Limit(suspects...)
	for to := range region.Index(m.g.Len()) {
		if others.Bit(int(to)) == 0 {
			continue
		}
		reaches, err := r.solve(ctx, to)
		if err != nil {
			return 0, err
		}
		for _, i := range suspects {
			if !reaches(i) && parted.has(i, to) {
				lost.add(i, to)
			}
		}
	}
	return m.count(lost), nil
}

// cone returns the ASes and their direct and indirect customers.
func cone(g *region.Graph, tops ...region.Index) []region.Index {
	below, _ := digraph.Of(g, region.P2C).Search(tops...)
	return below
}
