package kernel

import (
	"fmt"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
	"github.com/dtia-routing/dtia/node/internal/fib"
	"github.com/dtia-routing/dtia/region"
)

// The kernel deletes a group that loses its last member, and every route that
// points at it. So each group has an anchor on the loopback device, which
// never loses carrier. At these weights its share of the traffic rounds to none.
const hopWeight, anchorWeight = 256, 1

// gateways is the nexthops of one family.
type gateways struct {
	anchor, blackhole uint32
	byNeighbor        map[region.ASN]uint32
}

func (g *gateways) usable(a region.ASN) bool { return g.byNeighbor[a] != 0 }

// group shares traffic among neighbours, or with none drops it.
func (g *gateways) group(hops []region.ASN) fib.Nexthop {
	if len(hops) == 0 {
		return fib.Group([]fib.Member{{ID: g.blackhole, Weight: anchorWeight}})
	}
	members := make([]fib.Member, 0, len(hops)+1)
	for _, a := range hops {
		members = append(members, fib.Member{ID: g.byNeighbor[a], Weight: hopWeight})
	}
	return fib.Group(append(members, fib.Member{ID: g.anchor, Weight: anchorWeight}))
}

// refreshGateways gives a nexthop to each neighbour that can have one. The kernel
// deletes a nexthop when its device loses carrier, and does not put it back.
func (s *syncer) refreshGateways() error {
	if err := s.table.Flush(); err != nil {
		return err
	}
	interfaces, err := s.table.Interfaces()
	if err != nil {
		return err
	}
	held, err := s.table.HeldNexthops()
	if err != nil {
		return err
	}
	s.refused = nil
	for _, n := range s.config.Neighbors {
		link, exists := interfaces[n.Interface]
		if !exists {
			s.refuse(n.ASN.String(), fmt.Sprintf("no IP traffic goes to %v: there is no interface %s; "+
				"make it, or correct [[kernel.neighbor]]", n.ASN, n.Interface))
		}
		for f := range fib.Families {
			if n.address(f).IsValid() {
				s.refreshGateway(n, f, link, held)
			}
		}
	}
	for f := range fib.Families {
		if g := &s.gateways[f]; s.carries(f) && g.anchor == 0 {
			g.anchor = s.table.NewNexthop(fib.Nexthop{Family: f, Device: fib.Loopback})
			g.blackhole = s.table.NewNexthop(fib.Nexthop{Family: f})
		}
	}
	return nil
}

func (s *syncer) refreshGateway(n Neighbor, f fib.Family, link fib.Interface, held map[uint32]fib.Nexthop) {
	g := &s.gateways[f]
	if g.byNeighbor == nil {
		g.byNeighbor = map[region.ASN]uint32{}
	}
	want := fib.Nexthop{Family: f, Device: link.Index, Via: n.address(f)}
	if id := g.byNeighbor[n.ASN]; id != 0 {
		if link.Carrier && held[id] == want {
			return
		}
		s.table.DeleteNexthop(id)
		delete(g.byNeighbor, n.ASN)
		s.newGateways = true
	}
	if !link.Carrier {
		return
	}
	id, err := s.table.TryNexthop(want)
	if err != nil {
		s.refuse(fmt.Sprint(n.ASN, " ", f), fmt.Sprintf("no IP traffic goes to %v by %v on %s: %v; "+
			"give the host an address or route that reaches it there", n.ASN, want.Via, n.Interface, err))
		return
	}
	g.byNeighbor[n.ASN], s.newGateways = id, true
}

func (s *syncer) refuse(subject, text string) {
	s.refused = append(s.refused, health.Problem{Kind: hostcheck.NoGateway, Subject: subject, Text: text, Fault: true})
}
