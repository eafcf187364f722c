package resilience

import (
	"context"

	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
)

// router finds who has a route under one policy with steps, after a failure.
type router struct {
	g        *region.Graph
	width    int
	routes   *policy.Inference
	shortest []int32
}

func newRouter(g *region.Graph, p policy.Policy, failed []region.Link) *router {
	return &router{g: g, width: p.Width(), routes: policy.NewInference(g, p, failed...)}
}

// symmetric reports whether a route one way implies a route back. That fails
// only at the limit of width, where an AS selects a route that it may not pass
// to a second lateral neighbour.
func (r *router) symmetric() bool {
	for i := range region.Index(r.g.Len()) {
		if r.width < policy.AnyWidth && len(r.g.Heads(i, region.P2PAtt))+len(r.g.Heads(i, region.P2PBkup)) > 1 {
			return false
		}
	}
	return true
}

// solve returns a test for having a route to one destination. With no limit of
// width, every AS with a valid path has a route.
func (r *router) solve(ctx context.Context, to region.Index) (reaches func(region.Index) bool, err error) {
	if r.width == policy.AnyWidth {
		r.shortest = r.routes.AppendShortest(r.shortest[:0], to)
		return func(i region.Index) bool { return r.shortest[i] >= 0 }, ctx.Err()
	}
	if err := r.routes.Solve(to); err != nil {
		return nil, err
	}
	return func(i region.Index) bool { _, ok := r.routes.Route(i); return ok }, ctx.Err()
}
