package kernel

import (
	"fmt"

	"github.com/dtia-routing/dtia/region"
)

// deadEnds is the two nexthops of a family that lead to no neighbour.
type deadEnds struct{ anchor, blackhole uint32 }

// gateways is the nexthops of one family.
type gateways struct {
	deadEnds
	byNeighbor map[region.ASN]uint32
}

func (g *gateways) usable(a region.ASN) bool { return g.byNeighbor[a] != 0 }

func (g *gateways) of(hops []region.ASN) []uint32 {
	ids := make([]uint32, len(hops))
	for i, a := range hops {
		ids[i] = g.byNeighbor[a]
	}
	return ids
}

// refreshGateways gives a nexthop to each neighbour that can have one. The kernel
// deletes a nexthop when its device loses carrier, and does not put it back.
func (s *syncer) refreshGateways() error {
	devices, err := listDevices(s.fib.conn)
	if err != nil {
		return err
	}
	if err := s.fib.readNexthops(); err != nil {
		return err
	}
	s.unusable = nil
	for _, n := range s.config.Neighbors {
		d, exists := devices[n.Interface]
		if !exists {
			s.unusable = append(s.unusable,
				fmt.Sprintf("no IP traffic goes to %v: there is no interface %s", n.ASN, n.Interface))
		}
		for f := range families {
			g := &s.gateways[f]
			if !n.address(f).IsValid() {
				continue
			}
			if g.byNeighbor == nil {
				*g = gateways{deadEnds{s.fib.newID(), s.fib.newID()}, map[region.ASN]uint32{}}
				s.fib.send("adding a nexthop on lo", s.fib.anchor(g.anchor, f))
				s.fib.send("adding a nexthop on lo", s.fib.blackhole(g.blackhole, f))
			}
			if d.carrier && s.fib.nexthops[g.byNeighbor[n.ASN]] {
				continue
			}
			delete(g.byNeighbor, n.ASN)
			if !d.carrier {
				continue
			}
			g.byNeighbor[n.ASN] = s.fib.newID()
			s.fib.requests++
			s.fib.conn.Send(s.fib.gateway(g.byNeighbor[n.ASN], d.index, n.address(f)), func(err error) error {
				delete(g.byNeighbor, n.ASN)
				s.unusable = append(s.unusable,
					fmt.Sprintf("no IP traffic goes to %v by %v on %s: %v", n.ASN, n.address(f), n.Interface, err))
				return nil
			})
		}
	}
	return s.fib.flush()
}
