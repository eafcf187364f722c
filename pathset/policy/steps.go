package policy

import "github.com/dtia-routing/dtia/region"

// fixClasses finds the class and steps of each AS's route, and leaves its hops
// at the maximum. A provider learns a Customer route from a LateralDown one, so
// extending can improve a route, and no single order of ASes would do. Routes
// that descend are settled first: an AS that holds one announces no other.
func (in *Inference) fixClasses() {
	in.holds[in.to].cost = hopsMask
	reached := []region.Index{in.to}
	for _, descending := range []bool{true, false} {
		for next := 0; next < len(reached); next++ {
			i := reached[next]
			held := Route{Class: in.holds[i].class, Steps: in.holds[i].cost.steps()}
			for _, rel := range rels {
				r, ok := in.policy.Extend(held, rel.Reverse())
				if !ok || r.Class.descends() != descending {
					continue
				}
				c := in.policy.cost(r) | hopsMask
				for _, n := range in.audience(i, rel) {
					if h := &in.holds[n]; c < h.cost {
						h.cost, h.class = c, r.Class
						reached = append(reached, n)
					}
				}
			}
		}
	}
}
