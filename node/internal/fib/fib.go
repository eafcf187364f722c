// Package fib keeps a node's routes, rules and nexthops in Linux, which other programs change too.
//
// A Table holds what the node wants under one routing protocol number, and writes each change through to the
// kernel. Reconcile restores the invariant that the kernel holds exactly that under the number. A Watcher says
// when to call it. Nothing of another protocol number is ever changed.
package fib

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"strings"
)

// Family is an IP version.
type Family uint8

// The families, and their count.
const (
	IPv4 Family = iota
	IPv6
	Families
)

// FamilyOf returns the IP version of an address.
func FamilyOf(a netip.Addr) Family {
	if a.Is4() {
		return IPv4
	}
	return IPv6
}

func (f Family) String() string { return [Families]string{"IPv4", "IPv6"}[f] }

// Everything returns the prefix of a default route.
func (f Family) Everything() netip.Prefix {
	return netip.PrefixFrom([Families]netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()}[f], 0)
}

// MainTable holds the host's own routes.
const MainTable = 254

// MaxInterfaceName is the length of the longest name that Linux gives an interface.
const MaxInterfaceName = 15

// Numbers is where a node's routes and rules go.
type Numbers struct {
	Protocol            uint8
	Table, RulePriority uint32
}

// Complete fills in the defaults, and checks that there is room for so many tables and rule priorities.
func (n Numbers) Complete(tables, priorities uint32) (Numbers, error) {
	// Lower protocol numbers are the kernel's own, and so are these tables and the rules from mainRule on.
	const firstProtocol, compatTable, localTable, mainRule = 5, 252, 255, 32766
	n = Numbers{cmp.Or(n.Protocol, 179), cmp.Or(n.Table, 4179), cmp.Or(n.RulePriority, 4179)}
	switch {
	case n.Protocol < firstProtocol:
		return n, fmt.Errorf("protocol %d is the kernel's own; choose one from %d to 255 that nothing else uses",
			n.Protocol, firstProtocol)
	case n.Table > math.MaxUint32-tables || n.Table <= localTable && n.Table+tables > compatTable:
		return n, fmt.Errorf("table is %d, but the node takes %d tables from there on, "+
			"and %d to %d are the kernel's own", n.Table, tables, compatTable, localTable)
	case n.RulePriority > mainRule-priorities:
		return n, fmt.Errorf("rule_priority is %d, and must be at most %d to come before the main table",
			n.RulePriority, mainRule-priorities)
	}
	return n, nil
}

// ValidInterface reports whether a name can be that of an interface other than the loopback.
func ValidInterface(name string) bool {
	return name != "" && name != "lo" && name != "." && name != ".." && len(name) <= MaxInterfaceName &&
		!strings.ContainsAny(name, "/: \t\r\n\x00")
}

// Counts is the size of a Table, and the work done on it since the start.
type Counts struct {
	Routes int
	// Requests counts the changes asked of the kernel, and Repairs those that undid the work of others.
	Requests, Repairs uint64
}
