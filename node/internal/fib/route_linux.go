package fib

import (
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/transport/rtnl"
)

// The metrics of a node's routes. Of two routes to one prefix the lower wins.
const (
	// hostMetric is for the routes that hand a prefix of the main table back to the host.
	hostMetric = 4178
	// Metric is for the routes of the prefix map.
	Metric = 4179
	// FallbackMetric is for a table's default, which a default route in the prefix map beats.
	FallbackMetric = 4180
)

// rtaNexthopID is from linux/rtnetlink.h. Package unix lacks it.
const rtaNexthopID = 30

// Route is what identifies a route to the kernel.
type Route struct {
	Prefix        netip.Prefix
	Table, Metric uint32
}

// Target is what a route does. One of type unix.RTN_UNICAST has a nexthop's number or an interface's index.
type Target struct {
	Type            uint8
	Nexthop, Device uint32
}

// Throw hands a packet on to the next rule.
var Throw = Target{Type: unix.RTN_THROW}

// routeState is a wanted route. Its counters are compared with those of the Table.
type routeState struct {
	Target
	// set is the last generation that asked for the route, and seen the last Reconcile that found it.
	set, seen uint16
}

// SetRoute adds or changes a route.
func (t *Table) SetRoute(r Route, to Target) {
	old, known := t.routes[r]
	t.routes[r] = routeState{to, t.generation, t.scan}
	if !known || old.Target != to {
		t.writeRoute(r, to, known && !t.conflicts[r])
	}
}

// writeRoute replaces only a route that is known to be the node's.
func (t *Table) writeRoute(r Route, to Target, ours bool) {
	flags := uint16(create)
	if ours {
		flags = replace
	}
	body := t.routeBody(r, unix.RT_SCOPE_UNIVERSE, to.Type)
	if to.Nexthop != 0 {
		body = body.Uint32(rtaNexthopID, to.Nexthop)
	} else if to.Device != 0 {
		body = body.Uint32(unix.RTA_OIF, to.Device)
	}
	delete(t.conflicts, r)
	t.requests++
	t.writer.Send(rtnl.Message{Type: unix.RTM_NEWROUTE, Flags: flags, Body: body}, func(err error) error {
		if errors.Is(err, unix.EEXIST) {
			t.conflicts[r] = true
			return nil
		}
		return fmt.Errorf("adding the route to %v: %w", r.Prefix, err)
	})
}

// deleteRoute matches a route of this protocol only.
func (t *Table) deleteRoute(r Route) {
	delete(t.routes, r)
	delete(t.conflicts, r)
	body := t.routeBody(r, unix.RT_SCOPE_NOWHERE, unix.RTN_UNSPEC)
	t.send("deleting a route", rtnl.Message{Type: unix.RTM_DELROUTE, Body: body}, unix.ESRCH, unix.ENOENT)
}

// BeginRoutes starts a new list of routes, which SetRoute fills and EndRoutes ends.
func (t *Table) BeginRoutes() { t.generation++ }

// EndRoutes deletes the routes that were not set since BeginRoutes, other than those of SetPrecedence.
func (t *Table) EndRoutes() {
	for r, state := range t.routes {
		if state.set != t.generation && !t.throws[r] {
			t.deleteRoute(r)
		}
	}
}

// reconcileRoutes calls pause often while it reads. That may change nexthops, but no route.
func (t *Table) reconcileRoutes(pause func() error) error {
	t.scan++
	var stale, changed []Route
	var paused error
	err := t.dumpRoutes(func(r Route, to Target) {
		state, wanted := t.routes[r]
		if !wanted {
			stale = append(stale, r)
			return
		}
		state.seen = t.scan
		t.routes[r] = state
		delete(t.conflicts, r)
		if state.Target != to {
			changed = append(changed, r)
		}
		if paused == nil {
			paused = pause()
		}
	})
	if err := errors.Join(err, paused); err != nil {
		return err
	}
	for _, r := range changed {
		t.writeRoute(r, t.routes[r].Target, true)
	}
	for r, state := range t.routes {
		if state.seen == t.scan {
			continue
		}
		t.writeRoute(r, state.Target, false)
		if err := pause(); err != nil {
			return err
		}
	}
	for _, r := range stale {
		t.deleteRoute(r)
	}
	return nil
}

func (t *Table) dumpRoutes(each func(Route, Target)) error {
	for f := range Families {
		header := make([]byte, unix.SizeofRtMsg)
		header[0], header[5] = f.wire(), t.protocol
		err := t.routeReader.Dump(unix.RTM_GETROUTE, header, func(body rtnl.Attrs) {
			// A kernel without the family answers for all the others.
			if body[0] == f.wire() && body[5] == t.protocol {
				each(parseRoute(f, body))
			}
		})
		if err != nil {
			return fmt.Errorf("reading the routes: %w", err)
		}
	}
	return nil
}

func (t *Table) routeBody(r Route, scope, kind uint8) rtnl.Attrs {
	body := append(make(rtnl.Attrs, 0, 64), FamilyOf(r.Prefix.Addr()).wire(),
		byte(r.Prefix.Bits()), 0, 0, 0, t.protocol, scope, kind, 0, 0, 0, 0)
	return body.Bytes(unix.RTA_DST, r.Prefix.Addr().AsSlice()).Uint32(unix.RTA_TABLE, r.Table).
		Uint32(unix.RTA_PRIORITY, r.Metric)
}

// parseRoute leaves out what the kernel adds to a route by itself, so that the Target equals the one that was set.
func parseRoute(f Family, body rtnl.Attrs) (Route, Target) {
	attrs := body[unix.SizeofRtMsg:]
	addr, ok := netip.AddrFromSlice(attrs.Get(unix.RTA_DST))
	if !ok {
		addr = f.Everything().Addr()
	}
	r := Route{
		netip.PrefixFrom(addr, int(body[1])), attrs.GetUint32(unix.RTA_TABLE), attrs.GetUint32(unix.RTA_PRIORITY),
	}
	to := Target{Type: body[7], Nexthop: attrs.GetUint32(rtaNexthopID)}
	if to.Nexthop != 0 {
		to.Type = unix.RTN_UNICAST // The kernel shows the type of the nexthop, which may be a blackhole.
	} else if to.Type == unix.RTN_UNICAST {
		to.Device = attrs.GetUint32(unix.RTA_OIF)
	}
	return r, to
}

func (f Family) wire() byte { return [Families]byte{unix.AF_INET, unix.AF_INET6}[f] }

func parseFamily(af byte) (Family, bool) {
	if af == unix.AF_INET {
		return IPv4, true
	}
	return IPv6, af == unix.AF_INET6
}
