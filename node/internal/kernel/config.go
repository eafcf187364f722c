// Package kernel keeps Linux's routing tables in step with a node's table.
//
// There is one table for each state in which traffic arrives, and a rule for each
// neighbour's interface that picks it. Routes point at nexthop groups, which
// destinations share if they are likely to fail over alike. So a failure
// rewrites groups, and leaves most routes alone.
package kernel

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/dtia-routing/dtia/node/internal/fib"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Config is node.Kernel, which documents it.
type Config struct {
	Protocol     uint8
	Table        uint32
	RulePriority uint32
	Neighbors    []Neighbor
}

// Neighbor is node.KernelNeighbor, which documents it.
type Neighbor struct {
	ASN        region.ASN
	Interface  string
	IPv4, IPv6 netip.Addr
}

const (
	states         = uint32(pathset.Peered) + 1
	rulePriorities = 3
)

// Complete fills in the defaults and checks the values.
func (c Config) Complete() (Config, error) {
	numbers, err := fib.Numbers{Protocol: c.Protocol, Table: c.Table, RulePriority: c.RulePriority}.
		Complete(states, rulePriorities)
	c.Protocol, c.Table, c.RulePriority = numbers.Protocol, numbers.Table, numbers.RulePriority
	if err != nil {
		return c, err
	}
	seen := map[region.ASN]bool{}
	for i, n := range c.Neighbors {
		err := n.check()
		if seen[n.ASN] {
			err = fmt.Errorf("%v is listed twice", n.ASN)
		}
		if err != nil {
			return c, fmt.Errorf("neighbor %d: %w", i+1, err)
		}
		seen[n.ASN] = true
	}
	return c, nil
}

func (n Neighbor) check() error {
	switch {
	case n.ASN == 0:
		return errors.New("asn must give its AS number")
	case !fib.ValidInterface(n.Interface):
		return fmt.Errorf("interface is %.40q, and must name the one that leads to %v", n.Interface, n.ASN)
	case !n.IPv4.IsValid() && !n.IPv6.IsValid():
		return fmt.Errorf("ipv4, ipv6 or both must give the address of %v on %s", n.ASN, n.Interface)
	case n.IPv4.IsValid() && (!n.IPv4.Is4() || !unicast(n.IPv4)):
		return fmt.Errorf("ipv4 is %v, which is not a neighbour's IPv4 address", n.IPv4)
	case n.IPv6.IsValid() && (n.IPv6.Unmap().Is4() || !unicast(n.IPv6)):
		return fmt.Errorf("ipv6 is %v, which is not a neighbour's IPv6 address", n.IPv6)
	case n.IPv6.Zone() != "" && n.IPv6.Zone() != n.Interface:
		return fmt.Errorf("ipv6 is %v, but the interface is %s", n.IPv6, n.Interface)
	}
	return nil
}

func unicast(a netip.Addr) bool { return a.IsGlobalUnicast() || a.IsLinkLocalUnicast() }

func (n Neighbor) address(f fib.Family) netip.Addr {
	return [fib.Families]netip.Addr{n.IPv4, n.IPv6.WithZone("")}[f]
}

// arrivals returns the state of the traffic that comes in on each interface.
// That is the least free among the neighbours on it, and one that the graph lacks counts as a peer.
func (c Config) arrivals(g *region.Graph, self region.ASN) map[string]pathset.State {
	arrivals := map[string]pathset.State{}
	for _, n := range c.Neighbors {
		state := pathset.Peered
		if rel, ok := g.Rel(n.ASN, self); ok {
			// A packet has no D bit. Taking it as ascending is what lets a backup link carry transit.
			state, _ = pathset.Up.Next(rel)
		}
		arrivals[n.Interface] = max(arrivals[n.Interface], state)
	}
	return arrivals
}

// Status is what a Forwarder has done.
type Status struct {
	// InSync says that the kernel holds the routes of the latest table and prefix map.
	InSync bool
	Groups int
	fib.Counts
}
