package sim

import (
	"net/netip"
	"slices"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/region"
)

// bgpModel is the BGP ASes of a graph at rest, by the guidelines of Gao and Rexford, and the gateways beside them.
type bgpModel struct {
	sim      *Sim
	g        *region.Graph
	down     map[region.Link]bool
	gateways map[region.ASN]*modelGateway
	// best holds each BGP AS's path to each destination, from itself on.
	best map[[2]region.ASN][]region.ASN
	// left holds the packets that gateways have sent to BGP neighbours.
	left []exit
}

type exit struct {
	neighbor region.ASN
	packet   []byte
}

// modelGateway is a dataplane.Host and a forward.Exits, on the pure code that live gateways run.
type modelGateway struct {
	idleHost
	model     *bgpModel
	neighbors []region.ASN
	ribs      map[region.ASN]*gateway.RIB
	exports   map[gateway.Role]*gateway.Exports
}

func (gw *modelGateway) Neighbors() []region.ASN { return gw.neighbors }

func (gw *modelGateway) Route(neighbor region.ASN, a netip.Addr) (int, []region.ASN, bool) {
	r, ok := gw.ribs[neighbor].Lookup(a)
	if !ok {
		return 0, nil, false
	}
	return r.Prefix.Bits(), r.Path, true
}

func (gw *modelGateway) Exit(neighbor region.ASN, packet []byte) bool {
	gw.model.left = append(gw.model.left, exit{neighbor, slices.Clone(packet)})
	return true
}

func (m *bgpModel) runsBGP(a region.ASN) bool { return !flood.Active(m.g, a) }

// offered returns the path to a destination that one AS announces to another, or nil.
func (m *bgpModel) offered(by, to, destination region.ASN) []region.ASN {
	if m.down[region.NewLink(by, to)] {
		return nil
	}
	if gw := m.gateways[by]; gw != nil {
		for _, a := range gw.exports[must(gateway.RoleOf(m.g, by, to))].All() {
			if a.Origin() == destination {
				return a.Path
			}
		}
		return nil
	}
	path := m.best[[2]region.ASN{by, destination}]
	if len(path) > 1 && m.class(by, path[1]) > 0 && m.class(by, to) > 0 {
		return nil
	}
	return path
}

// class is 0 for a customer, 1 for a peer and 2 for a provider.
func (m *bgpModel) class(a, neighbor region.ASN) int {
	rel, _ := m.g.Rel(a, neighbor)
	return slices.Index([]region.Rel{region.P2C, region.P2P, region.C2P}, rel)
}

func (m *bgpModel) choose(a, destination region.ASN) (best []region.ASN) {
	if a == destination {
		return []region.ASN{a}
	}
	rank := func(path []region.ASN) []int { return []int{m.class(a, path[1]), len(path), int(path[1])} }
	i, _ := m.g.Index(a)
	for n := range m.g.Neighbors(i) {
		if path := m.offered(m.g.ASN(n), a, destination); path != nil && !slices.Contains(path, a) {
			path = append([]region.ASN{a}, path...)
			if best == nil || slices.Compare(rank(path), rank(best)) < 0 {
				best = path
			}
		}
	}
	return best
}

// converge takes the gateways' announcements from their tables, runs BGP until it is quiet, and fills their RIBs.
func (m *bgpModel) converge() {
	c := m.sim.carrier
	for a, gw := range m.gateways {
		for role, e := range gw.exports {
			gw.exports[role] = e.Next(m.sim.table(a), &c.prefixes)
		}
	}
	clear(m.best)
	for changed := true; changed; {
		changed = false
		for _, a := range m.g.ASNs() {
			for _, to := range m.g.ASNs() {
				if key := [2]region.ASN{a, to}; m.runsBGP(a) {
					path := m.choose(a, to)
					changed = changed || !slices.Equal(path, m.best[key])
					m.best[key] = path
				}
			}
		}
	}
	for a, gw := range m.gateways {
		for _, neighbor := range gw.neighbors {
			gw.ribs[neighbor] = gateway.NewRIB(gateway.Policy{
				Graph: m.g, Map: &c.prefixes, Self: a, Neighbor: neighbor,
			})
			for _, to := range m.g.ASNs() {
				if path := m.offered(neighbor, a, to); path != nil {
					attributes := gateway.Attributes{Path: path, NextHop: c.address(neighbor)}
					gw.ribs[neighbor].Announce(attributes, must(c.address(to).Prefix(48)))
				}
			}
		}
	}
}
