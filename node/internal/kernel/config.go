// Package kernel keeps Linux's routing tables in step with a node's table.
//
// There is one table for each state in which traffic arrives, and a rule for each
// neighbour's interface that picks it. Routes point at nexthop groups, which
// destinations share if they are likely to fail over alike. So a failure
// rewrites groups, and leaves most routes alone.
package kernel

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strings"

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
	states = uint32(pathset.Peered) + 1
	// Lower protocol numbers are the kernel's own, and so are these tables and the rules from mainRule on.
	firstProtocol           = 5
	compatTable, localTable = 252, 255
	mainTable, mainRule     = 254, 32766
	rulePriorities          = 3
	maxInterfaceName        = 15
)

// Complete fills in the defaults and checks the values.
func (c Config) Complete() (Config, error) {
	c.Protocol, c.Table, c.RulePriority = cmp.Or(c.Protocol, 179), cmp.Or(c.Table, 4179), cmp.Or(c.RulePriority, 4179)
	switch {
	case c.Protocol < firstProtocol:
		return c, fmt.Errorf("protocol %d is the kernel's own; choose one from %d to 255 that nothing else uses",
			c.Protocol, firstProtocol)
	case c.Table > math.MaxUint32-states || c.Table <= localTable && c.Table+states > compatTable:
		return c, fmt.Errorf("table is %d, but the node takes %d tables from there on, "+
			"and %d to %d are the kernel's own", c.Table, states, compatTable, localTable)
	case c.RulePriority > mainRule-rulePriorities:
		return c, fmt.Errorf("rule_priority is %d, and must be at most %d to come before the main table",
			c.RulePriority, mainRule-rulePriorities)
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
	case n.Interface == "" || n.Interface == "lo" || len(n.Interface) > maxInterfaceName ||
		strings.ContainsAny(n.Interface, "/: \t\n\x00"):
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

// family is an IP version.
type family uint8

const (
	ipv4 family = iota
	ipv6
	families
)

func familyOf(a netip.Addr) family {
	if a.Is4() {
		return ipv4
	}
	return ipv6
}

func (n Neighbor) address(f family) netip.Addr { return [families]netip.Addr{n.IPv4, n.IPv6}[f] }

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
	InSync         bool
	Routes, Groups int
	// Requests counts the changes asked of the kernel since the start.
	Requests uint64
	Warnings []string
}
