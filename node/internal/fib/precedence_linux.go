package fib

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/gaissmai/bart"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
)

// maxPrecedenceRules bounds the rules of a Precedence, since the kernel tries them one by one for each packet.
const maxPrecedenceRules = 256

// Precedence settles between the host's main table and a node's table.
//
// Any route of the main table but its default comes first, so that connected networks never depend on the node.
// The exception is a route that yields to the node's longer prefixes, such as the null route of an aggregate.
// A rule sends its traffic to the node's table first. There a throw route for it, and for each of the host's
// routes within it, hands back whatever the node has no longer prefix for.
// A null default route yields too, since no rule can pass over it, and to the node's own default as well.
type Precedence struct {
	// Table is the node's, and Priority that of all the rules. The node's own rule for the table must follow.
	Table, Priority uint32
	// Families says which IP versions the node routes.
	Families [Families]bool
	// RoutesWithin reports whether the node routes a prefix that is longer than this one, and within it.
	RoutesWithin func(netip.Prefix) bool
	// Yields reports whether a route of the host gives way to longer prefixes.
	Yields func(HostRoute) bool
}

// SetPrecedence sets the throw routes. It returns the rules, and tells of host routes that still hide prefixes.
func (t *Table) SetPrecedence(p Precedence, host []HostRoute) ([]Rule, []health.Problem) {
	rules, throws, hiding := p.plan(host)
	for r := range throws {
		t.SetRoute(r, Throw)
	}
	for r := range t.throws {
		if !throws[r] {
			t.deleteRoute(r)
		}
	}
	t.throws = throws
	if hiding == nil {
		return rules, nil
	}
	return rules, []health.Problem{{
		Kind: hostcheck.HiddenPrefixes,
		Text: "the host's route to " + routeview.Some(hiding) + " hides longer prefixes of other ASes; " +
			"unless that is meant, narrow or delete it",
	}}
}

func (p Precedence) plan(host []HostRoute) (rules []Rule, throws map[Route]bool, hiding []netip.Prefix) {
	// Of several routes to one prefix, all must yield.
	yields := map[netip.Prefix]bool{}
	var prefixes []netip.Prefix
	for _, r := range host {
		if r.Prefix.Bits() == 0 && !r.Null() || !p.Families[FamilyOf(r.Prefix.Addr())] {
			continue
		}
		so, seen := yields[r.Prefix]
		yields[r.Prefix] = (so || !seen) && p.Yields(r)
		if !seen {
			prefixes = append(prefixes, r.Prefix)
		}
	}
	// A prefix comes before those within it.
	slices.SortFunc(prefixes, func(a, b netip.Prefix) int {
		return cmp.Or(a.Bits()-b.Bits(), a.Addr().Compare(b.Addr()))
	})
	var yielding bart.Lite
	throws = map[Route]bool{}
	for _, prefix := range prefixes {
		rule := Rule{Family: FamilyOf(prefix.Addr()), Priority: p.Priority, Table: p.Table}
		if prefix.Bits() > 0 {
			rule.To = prefix
		}
		within, room := yielding.LookupPrefix(prefix), len(rules) < maxPrecedenceRules
		switch {
		case prefix.Bits() > 0 && !p.RoutesWithin(prefix):
		case yields[prefix] && room:
			yielding.Insert(prefix)
			rules, within = append(rules, rule), true
		case !within:
			hiding = append(hiding, prefix)
		case !yields[prefix] && room:
			rule.Table = MainTable
			rules, hiding = append(rules, rule), append(hiding, prefix)
		}
		if within && prefix.Bits() > 0 {
			throws[Route{prefix, p.Table, hostMetric}] = true
		}
	}
	slices.Reverse(rules)
	for f := range Families {
		if p.Families[f] {
			rules = append(rules, Rule{Family: f, Priority: p.Priority, Table: MainTable, NoDefault: true})
		}
	}
	return rules, throws, hiding
}
