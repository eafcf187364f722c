package device

import (
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
	"github.com/dtia-routing/dtia/node/internal/fib"
)

// checkHost returns what the host lacks. A host that only sends and receives for itself needs no sysctl.
func (s *syncer) checkHost(host []fib.HostRoute) []health.Problem {
	gateways := slices.Sorted(maps.Keys(s.settings.arrivals))
	// At a gateway, the way back to a source leads to the main device whichever interface its packets come in on.
	// Elsewhere a strict filter drops only what has no route back, and the node's own ICMP errors.
	inputs := append(slices.Clip(gateways), s.config.Name)
	problems := hostcheck.StrictReversePath(len(gateways) > 0, inputs...)
	for f := range fib.Families {
		if !s.families[f] {
			if s.hasOwn[f] {
				problems = append(problems, health.Problem{
					Kind: hostcheck.NoIPv6, Fault: true,
					Text: fmt.Sprintf("%v has IPv6 prefixes, but %s has no IPv6; set the sysctls net.ipv6.conf."+
						"all.disable_ipv6 and net.ipv6.conf.default.disable_ipv6 to 0", s.self, s.config.Name),
				})
			}
			continue
		}
		if len(gateways) > 0 && (f == fib.IPv4 || s.hasOwn[f] || s.hasForeign[f]) {
			problems = append(problems, hostcheck.Forwarding(f == fib.IPv4, true, inputs...)...)
		} else if s.hasHostsBehind(f, host) {
			problems = append(problems, hostcheck.Forwarding(f == fib.IPv4, false, s.config.Name)...)
		}
		if s.hasOwn[f] && s.hasForeign[f] && !s.sources[f].IsValid() {
			problems = append(problems, health.Problem{
				Kind: hostcheck.NoSourceAddress, Subject: f.String(),
				Text: fmt.Sprintf("the host has no %v address within the prefixes of %v, so what it sends "+
					"itself gets no answer through the tunnel; give lo one", f, s.self),
			})
		}
	}
	return problems
}

// hasHostsBehind reports whether the host routes a part of the node's prefixes to other hosts.
func (s *syncer) hasHostsBehind(f fib.Family, host []fib.HostRoute) bool {
	return slices.ContainsFunc(host, func(r fib.HostRoute) bool {
		// IPv6 has a connected route even for a lone address of the host's.
		return fib.FamilyOf(r.Prefix.Addr()) == f && r.Type == unix.RTN_UNICAST && r.Prefix.Bits() > 0 &&
			r.Device != fib.Loopback && !s.owns(r.Device) && (!r.Connected || !r.Prefix.IsSingleIP()) &&
			s.isOwn(r.Prefix.Addr())
	})
}
