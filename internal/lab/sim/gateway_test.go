package sim

import (
	"flag"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

var gatewayCases = flag.Uint64("gateway-cases", 100, "the number of random networks in which DTIA lives beside BGP")

// mixedGraph returns a graph whose passive ASes keep the bottom-up rule, or nil if either kind would be missing.
func mixedGraph(rng *rand.Rand) *region.Graph {
	g := topogen.Random(rng, 5+rng.IntN(8))
	var dtia, bgp []region.ASN
	for range 1 + rng.IntN(4) {
		dtia = append(dtia, g.ASNs()[rng.IntN(g.Len())])
	}
	for at := 0; at < len(dtia); at++ {
		i, _ := g.Index(dtia[at])
		for n, rel := range g.Neighbors(i) {
			if (rel == region.P2C || rel.Lateral()) && !slices.Contains(dtia, g.ASN(n)) {
				dtia = append(dtia, g.ASN(n))
			}
		}
	}
	bgp = slices.DeleteFunc(slices.Clone(g.ASNs()), func(a region.ASN) bool { return slices.Contains(dtia, a) })
	// Gao and Rexford's guidelines know no lateral link.
	arcs := slices.DeleteFunc(slices.Collect(g.Arcs()), func(a region.Arc) bool {
		return a.Rel.Lateral() && slices.Contains(bgp, a.From)
	})
	if len(bgp) == 0 || len(arcs) == 0 {
		return nil
	}
	return must(scenario.WithPassive(must(region.New(g.Header(), arcs, g.ASNs()...)), bgp))
}

func newBGPModel(g *region.Graph, seed uint64) *bgpModel {
	m := &bgpModel{
		sim: must(New(g, Options{Seed: seed})), g: g, down: map[region.Link]bool{},
		gateways: map[region.ASN]*modelGateway{}, best: map[[2]region.ASN][]region.ASN{},
	}
	m.sim.Network()
	for i, a := range g.ASNs() {
		m.sim.carrier.address(a)
		gw := &modelGateway{model: m, ribs: map[region.ASN]*gateway.RIB{}, exports: map[gateway.Role]*gateway.Exports{
			gateway.Provider: gateway.NewExports(gateway.Provider), gateway.Peer: gateway.NewExports(gateway.Peer),
		}}
		for n := range g.Neighbors(region.Index(i)) {
			if !m.runsBGP(a) && m.runsBGP(g.ASN(n)) {
				gw.neighbors, m.gateways[a] = append(gw.neighbors, g.ASN(n)), gw
			}
		}
	}
	m.sim.carrier.host = func(at directory.Presence) dataplane.Host {
		if gw := m.gateways[at.AS]; gw != nil {
			return gw
		}
		return idleHost{}
	}
	return m
}

func (m *bgpModel) toggle(t *testing.T, l region.Link) {
	m.down[l] = !m.down[l]
	for _, ends := range [][2]region.ASN{{l.A, l.B}, {l.B, l.A}} {
		switch a, b := ends[0], ends[1]; {
		case m.runsBGP(a):
		case m.runsBGP(b):
			state := map[bool]flood.LinkState{false: flood.Up, true: flood.Down}[m.down[l]]
			m.sim.node(a).machine.(*flood.Machine).SetPassiveLink(b, state)
			m.sim.changed(m.sim.node(a))
		default:
			if err := m.sim.SetLink(t.Context(), a, b, faultnet.Conditions{Cut: m.down[l]}); err != nil {
				t.Fatal(err)
			}
		}
	}
}

// walk follows a packet through both kinds of AS, and returns those that it passed and whether it arrived.
func (m *bgpModel) walk(t *testing.T, from, to region.ASN) (path []region.ASN, arrived bool) {
	c, state := m.sim.carrier, pathset.Up
	packet := c.packet(from, to, c.recorder.New(from, to, 0))
	defer c.recorder.Take()
	for at, visits := from, 0; visits <= 2*m.g.Len(); visits++ {
		if m.runsBGP(at) {
			path = append(path, at)
			route := m.best[[2]region.ASN{at, to}]
			if len(route) < 2 {
				return path, at == to
			}
			if at = route[1]; !m.runsBGP(at) {
				state = must(gateway.RoleOf(m.g, at, route[0])).Arrival()
			}
			continue
		}
		m.left = nil
		c.awake(directory.Presence{AS: at}).FromHost(c.clock(), [][]byte{packet}, state)
		settle(t, m.sim)
		events, start := c.recorder.Take()[0].Events, max(0, len(path)-1)
		last := events[len(events)-1]
		for _, hop := range last.Path {
			path = append(path, hop.AS)
		}
		stretch := path[start:]
		if last.Kind == dataplane.Exited {
			at = m.left[0].neighbor
			stretch = append(slices.Clone(stretch), at)
		}
		if !oracle.Valid(m.g, stretch, oracle.Up) {
			t.Errorf("from %v to %v, DTIA made a valley: %v", from, to, stretch)
		}
		if last.Kind != dataplane.Exited {
			return path, last.Kind == dataplane.Delivered
		}
		packet = c.packet(from, to, c.recorder.New(from, to, 0))
	}
	t.Errorf("from %v to %v, a packet loops: %v", from, to, path)
	return path, false
}

// checkAnnouncements makes sure that no route leaks: each is a valid path from the neighbour on, through DTIA
// ASes only.
func (m *bgpModel) checkAnnouncements(t *testing.T) {
	for a, gw := range m.gateways {
		for _, neighbor := range gw.neighbors {
			for _, to := range m.g.ASNs() {
				path := m.offered(a, neighbor, to)
				if slices.ContainsFunc(path, m.runsBGP) ||
					!oracle.Valid(m.g, append([]region.ASN{neighbor}, path...), oracle.Up) {
					t.Errorf("%v announces %v to %v", a, path, neighbor)
				}
			}
		}
	}
}

func TestBesideBGPIPArrivesWhereverAValidPathWorks(t *testing.T) {
	var cases, pairs, rejoined uint64
	for seed := uint64(0); cases < *gatewayCases; seed++ {
		rng := rand.New(rand.NewPCG(seed, 10))
		g := mixedGraph(rng)
		if g == nil {
			continue
		}
		cases++
		m, arcs := newBGPModel(g, seed), slices.Collect(g.Arcs())
		for round := range 3 {
			for range round * rng.IntN(3) {
				m.toggle(t, arcs[rng.IntN(len(arcs))].Link())
			}
			settle(t, m.sim)
			m.converge()
			m.checkAnnouncements(t)
			if err := m.sim.Wait(t.Context(), dataplane.MemoryTime); err != nil {
				t.Fatal(err)
			}
			for _, from := range g.ASNs() {
				for _, to := range (oracle.Network{Graph: g, Down: m.down, Backup: true}).Reachable(from, oracle.Up) {
					path, arrived := m.walk(t, from, to)
					pairs++
					if !m.runsBGP(from) && !m.runsBGP(to) && slices.ContainsFunc(path, m.runsBGP) {
						rejoined++
					}
					if !arrived || t.Failed() {
						t.Fatalf("seed %d: from %v to %v the packet took %v, and arrived: %v\nlinks %v\n"+
							"down %v\nDTIA %v",
							seed, from, to, path, arrived, arcs, m.down, g.Header().Endpoints)
					}
				}
			}
		}
	}
	t.Logf("%d networks, %d packets, %d of them between DTIA ASes by way of BGP", cases, pairs, rejoined)
	if rejoined < cases {
		t.Error("too few packets joined two parts of a region through BGP")
	}
}
