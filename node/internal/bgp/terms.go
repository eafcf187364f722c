package bgp

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/node/internal/bgp/message"
	"github.com/dtia-routing/dtia/region"
)

// terms is what a session rests on besides its neighbour's config. Any change ends the session.
type terms struct {
	self      region.ASN
	routerID  netip.Addr
	role      gateway.Role // the neighbour's
	hasRole   bool
	device    string
	nextHops  message.NextHops
	obstacle  obstacle
	objection string // the obstacle in words
}

// obstacle is why there may be no session.
type obstacle uint8

const (
	none obstacle = iota
	noGraph
	wrongGraph
	replaced // by a DTIA link
	drained
	noInterface
	noCarrier
)

// notification returns what ends a session under earlier terms.
func (t terms) notification() *message.Notification {
	if t.obstacle == none {
		return message.Reconfigured.Errorf("the relationship, the router ID or an address of the link has changed")
	}
	return message.Shutdown.Errorf("%s", t.objection)
}

// admit gives each peer its terms. The caller holds s.mu.
func (s *Speaker) admit() {
	for _, p := range s.peers.Load().list {
		link := interfaceTo(s.interfaces, p.Address)
		p.setTerms(s.termsFor(p.Neighbor, link, p.currentTerms().nextHops), link, s.config)
	}
}

func (s *Speaker) termsFor(n Neighbor, link *Interface, inUse message.NextHops) terms {
	t := terms{self: s.config.Self, routerID: s.routerID()}
	if link != nil {
		t.device, t.nextHops = link.Name, link.nextHops(n, inUse)
	}
	refuse := func(o obstacle, format string, args ...any) terms {
		t.obstacle, t.objection = o, fmt.Sprintf(format, args...)
		return t
	}
	if s.inputs.Table == nil {
		return refuse(noGraph, "the node has no graph that holds %v yet", t.self)
	}
	role, err := gateway.RoleOf(s.inputs.Table.Graph(), t.self, n.ASN)
	t.role, t.hasRole = role, err == nil
	switch {
	case s.inputs.Drained != nil && s.inputs.Drained(n.ASN):
		return refuse(drained, "drained for maintenance")
	case errors.Is(err, gateway.ErrHasNode):
		return refuse(replaced, "%v", err)
	case err != nil:
		return refuse(wrongGraph, "%v", err)
	case link == nil:
		return refuse(noInterface, "%v is on no link of this host, and a neighbour must be one hop away", n.Address)
	case link.has(n.Address.WithZone("")):
		return refuse(noInterface, "%v is this host's own address: give the neighbour's", n.Address)
	case !link.Carrier:
		return refuse(noCarrier, "%s is down or has no carrier", link.Name)
	case t.nextHops.Families() == message.Families{}:
		return refuse(noInterface, "%s has no address to announce as the next hop of %v", link.Name, n.Families.List())
	}
	return t
}
