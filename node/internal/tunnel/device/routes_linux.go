package device

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/gaissmai/bart"
	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/node/internal/fib"
)

// maxManagementAddresses bounds the rules for them, since the kernel tries rules one by one for each packet.
const maxManagementAddresses = 32

// routeInputs is all that the routes depend on.
type routeInputs struct {
	settings *settings
	families [fib.Families]bool
	// devices holds the index of each device in use.
	devices [tables]uint32
}

// setRoutes writes the differences, if anything that the routes depend on has changed.
func (s *syncer) setRoutes(pause func() error) error {
	in := routeInputs{settings: s.settings, families: s.families}
	for i := range s.links {
		if s.inUse(i) {
			in.devices[i] = s.links[i].index.Load()
		}
	}
	if in == s.routed {
		return nil
	}
	// set gives a prefix a route in one table: to its device, or on to the host.
	set := func(table int, prefix netip.Prefix, metric uint32, own bool) {
		if in.devices[table] == 0 || !in.families[fib.FamilyOf(prefix.Addr())] {
			return
		}
		to := fib.Target{Type: unix.RTN_UNICAST, Device: in.devices[table]}
		if own {
			to = fib.Throw
		}
		s.table.SetRoute(s.route(table, prefix, metric), to)
	}
	s.table.BeginRoutes()
	s.routed, s.hasOwn, s.hasForeign = routeInputs{}, [fib.Families]bool{}, [fib.Families]bool{}
	var owned bart.Lite
	// A prefix comes before those within it.
	for prefix, origins := range s.settings.prefixes.All() {
		own := slices.Contains(origins, s.self)
		if f := fib.FamilyOf(prefix.Addr()); own {
			owned.Insert(prefix)
			s.hasOwn[f] = true
		} else {
			s.hasForeign[f] = true
		}
		set(0, prefix, fib.Metric, own)
		// A gateway's tables have a default route, and so need only the exceptions to it and to those.
		if owned.LookupPrefix(prefix) {
			set(1, prefix, fib.Metric, own)
			set(2, prefix, fib.Metric, own)
		}
		if err := pause(); err != nil {
			return err
		}
	}
	for _, prefix := range s.settings.extra {
		s.hasForeign[fib.FamilyOf(prefix.Addr())] = true
		if !owned.LookupPrefix(prefix) {
			set(0, prefix, fib.FallbackMetric, false)
		}
	}
	for f := range fib.Families {
		for table := 1; table < tables && in.families[f]; table++ {
			if in.devices[table] == 0 {
				continue
			}
			set(table, f.Everything(), fib.FallbackMetric, false)
			// While that device is down or gone, its traffic must not go on to the main one and enter in state up.
			s.table.SetRoute(s.route(table, f.Everything(), fib.FallbackMetric+1), fib.Target{Type: unix.RTN_BLACKHOLE})
		}
	}
	s.table.EndRoutes()
	s.routed = in
	return nil
}

func (s *syncer) route(table int, prefix netip.Prefix, metric uint32) fib.Route {
	return fib.Route{Prefix: prefix, Table: s.config.Table + uint32(table), Metric: metric}
}

// setRules writes the rules that the package's comment lists.
func (s *syncer) setRules(host []fib.HostRoute, addresses []address) ([]health.Problem, error) {
	c := s.config
	rules, hidden := s.table.SetPrecedence(fib.Precedence{
		Table: c.Table, Priority: c.RulePriority + 1, Families: s.families, RoutesWithin: s.routesWithin,
		Yields: func(r fib.HostRoute) bool { return !r.Connected },
	}, host)
	for f := range fib.Families {
		if !s.families[f] {
			continue
		}
		for _, in := range slices.Sorted(maps.Keys(s.settings.arrivals)) {
			table := c.Table + uint32(slices.Index(arrivalStates[:], s.settings.arrivals[in]))
			rules = append(rules, fib.Rule{Family: f, Priority: c.RulePriority, In: in, Table: table})
		}
		bypass := []fib.Rule{{Mark: c.Mark}}
		if c.Port != 0 {
			bypass = append(bypass, fib.Rule{In: "lo", UDPSource: c.Port})
		}
		for _, a := range s.managementAddresses(f, host, addresses) {
			bypass = append(bypass, fib.Rule{In: "lo", From: netip.PrefixFrom(a, a.BitLen())})
		}
		for _, r := range bypass {
			r.Family, r.Priority, r.Goto = f, c.RulePriority, c.RulePriority+3
			rules = append(rules, r)
		}
		// The reverse path check sees a packet's ports only if some rule names a port and not lo.
		rules = append(rules, fib.Rule{Family: f, Priority: c.RulePriority + 3, UDPSource: c.Port},
			fib.Rule{Family: f, Priority: c.RulePriority + 2, Table: c.Table})
	}
	return hidden, s.table.SetRules(rules)
}

func (s *syncer) routesWithin(outer netip.Prefix) bool {
	for _, origins := range s.settings.prefixes.Within(outer) {
		if !slices.Contains(origins, s.self) {
			return true
		}
	}
	return slices.ContainsFunc(s.settings.extra, func(p netip.Prefix) bool {
		return p.Bits() > outer.Bits() && outer.Contains(p.Addr())
	})
}

// managementAddresses returns those on an interface with a default route, unless they are in the node's own
// prefixes. No answer to them would come back through the tunnel, and an operator's SSH session runs on one.
func (s *syncer) managementAddresses(f fib.Family, host []fib.HostRoute, addresses []address) []netip.Addr {
	uplinks := map[uint32]bool{}
	for _, r := range host {
		if r.Prefix == f.Everything() {
			uplinks[r.Device] = true
		}
	}
	var found []netip.Addr
	for _, a := range addresses {
		if fib.FamilyOf(a.Addr) == f && uplinks[a.device] && !s.owns(a.device) && !s.isOwn(a.Addr) {
			found = append(found, a.Addr)
		}
	}
	slices.SortFunc(found, netip.Addr.Compare)
	found = slices.Compact(found)
	return found[:min(len(found), maxManagementAddresses)]
}
