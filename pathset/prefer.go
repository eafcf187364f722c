package pathset

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// Preferences is an AS's own ranking of its neighbours. A higher value wins,
// and 0 stands for the default. They rank routes after the rule that backup
// arcs come last, and before everything else.
type Preferences struct {
	// Customers, Peers and Providers hold for the neighbours that Neighbors
	// lacks. They default to 300, 200 and 100.
	Customers, Peers, Providers uint32
	// Neighbors may name ASes that are no neighbours. They have no effect.
	Neighbors map[region.ASN]uint32
}

// Check returns an error if Prefer would refuse the preferences on any graph.
func (p Preferences) Check() error {
	if providers, customers := p.byRole(region.C2P), p.byRole(region.P2C); providers > customers {
		return fmt.Errorf("providers (%d) rank above customers (%d): %s", providers, customers, sentBack)
	}
	return nil
}

const sentBack = "a provider may send the traffic straight back, since this AS is its customer"

func (p Preferences) byRole(rel region.Rel) uint32 {
	switch rel {
	case region.P2C:
		return cmp.Or(p.Customers, 300)
	case region.P2P:
		return cmp.Or(p.Peers, 200)
	}
	return cmp.Or(p.Providers, 100)
}

// Prefer returns a table with the same first hops, ranked by the preferences in
// place of any that t has. Update keeps them.
//
// It admits only preferences that keep hop-by-hop forwarding on valid paths,
// whatever admitted preferences the other ASes have. So it refuses, with the
// reason, to rank above a customer any neighbour that can descend to this AS:
// a provider, or a peer that is also above it. And it refuses any preference for
// a lateral neighbour.
func (t *Table) Prefer(p Preferences) (*Table, error) {
	if err := p.Check(); err != nil {
		return nil, err
	}
	p.Neighbors = maps.Clone(p.Neighbors)
	r := &ranking{Preferences: p}
	if err := r.admit(&t.origin); err != nil {
		return nil, err
	}
	next := *t
	next.ranking, next.graded, next.lineage = r, new([unreached]gradeCache), new([unreached]lineage)
	return &next, nil
}

// Preference returns that of the routes through a customer, peer or provider.
// It is 0 for any other AS, and in a table without preferences.
func (t *Table) Preference(neighbor region.ASN) uint32 {
	rel, ok := t.g.Rel(t.Self(), neighbor)
	if !ok || rel.Lateral() || t.ranking == nil {
		return 0
	}
	return t.ranking.of(neighbor, rel)
}

// preference returns that of a route of some class. One that descends by a
// lateral arc has the least that any customer has, and one that ascends by it has 0.
func (t *Table) preference(hop exitArc, class Class) uint32 {
	switch {
	case t.ranking == nil || class == LateralUp:
		return 0
	case class == LateralDown:
		return t.ranking.floor
	}
	return t.ranking.of(t.g.ASN(hop.head), hop.rel)
}

// ranking is admitted preferences.
type ranking struct {
	Preferences
	// floor is the least preference of a descending route.
	floor uint32
}

func (r *ranking) of(neighbor region.ASN, rel region.Rel) uint32 {
	return cmp.Or(r.Neighbors[neighbor], r.byRole(rel))
}

// admit sets the floor, and checks that no neighbour above it can bring traffic back.
func (r *ranking) admit(o *origin) error {
	g := o.g
	lowest := r.setFloor(o)
	above := o.above()
	for n, rel := range g.Neighbors(o.self) {
		a := g.ASN(n)
		switch pref := r.of(a, rel); {
		case rel.Lateral() && r.Neighbors[a] != 0:
			return fmt.Errorf("%v is a lateral neighbour (%v), and takes no preference: "+
				"the ASes of a cluster must all head for its nearest exit, or they may pass traffic round", a, rel)
		case lowest == "" || pref <= r.floor:
		case rel == region.C2P:
			return fmt.Errorf("provider %v (%d) ranks above %s (%d): %s", a, pref, lowest, r.floor, sentBack)
		case rel == region.P2P:
			customers := g.Heads(n, region.P2C)
			if at := slices.IndexFunc(customers, func(c region.Index) bool { return above[c] }); at >= 0 {
				return fmt.Errorf("peer %v (%d) ranks above %s (%d): it may send the traffic back here, "+
					"by its customer %v",
					a, pref, lowest, r.floor, g.ASN(customers[at]))
			}
		}
	}
	return nil
}

// setFloor returns in words what has the floor, or "" if no route can descend from the AS.
func (r *ranking) setFloor(o *origin) (lowest string) {
	r.floor = r.byRole(region.P2C)
	if customers := o.g.Heads(o.self, region.P2C); len(customers) > 0 {
		pref := func(c region.Index) uint32 { return r.of(o.g.ASN(c), region.P2C) }
		least := slices.MinFunc(customers, func(a, b region.Index) int { return cmp.Compare(pref(a), pref(b)) })
		r.floor = pref(least)
		return fmt.Sprintf("customer %v", o.g.ASN(least))
	}
	if len(o.cluster) > 1 {
		return "the routes that descend by a lateral link"
	}
	return ""
}

// above returns X and every AS from which a descending path leads to it.
func (o *origin) above() map[region.Index]bool {
	seen := map[region.Index]bool{o.self: true}
	for work := []region.Index{o.self}; len(work) > 0; work = work[1:] {
		for _, rel := range []region.Rel{region.C2P, region.P2PAtt, region.P2PBkup} {
			for _, n := range o.g.Heads(work[0], rel) {
				if !seen[n] {
					seen[n], work = true, append(work, n)
				}
			}
		}
	}
	return seen
}
