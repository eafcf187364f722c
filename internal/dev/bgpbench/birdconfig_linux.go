package main

import (
	"fmt"
	"strings"

	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/region"
)

// birdConfig returns an AS's config: one IPv4 prefix, the policy of Gao and
// Rexford, BFD on each link, and the shortest retry timers that BIRD takes.
func (p *plan) birdConfig(a region.ASN, hosts map[region.ASN]*netlab.Host) string {
	var b strings.Builder
	h := hosts[a]
	fmt.Fprintf(&b, `router id %v;
log stderr { error, fatal, bug };
protocol device {}
protocol static { ipv4; route %v blackhole; }
protocol kernel { ipv4 { export where source = RTS_BGP; }; }
protocol bfd { interface "*" { interval %d ms; multiplier 3; }; }
template bgp neighbor_as { local %[1]v as %[4]d; direct; bfd on; `+
		`connect delay time 1; connect retry time 1; error wait time 1, 1; }
`, h.Router(), h.Prefixes()[0], p.hello.Milliseconds(), a)
	at, _ := p.graph.Index(a)
	for n, rel := range p.graph.Neighbors(at) {
		const fromCustomer = 300
		preference, export := map[region.Rel]int{region.P2C: fromCustomer, region.P2P: 200, region.C2P: 100}[rel], "all"
		if rel != region.P2C {
			export = fmt.Sprintf("where source = RTS_STATIC || bgp_local_pref = %d", fromCustomer)
		}
		peer := p.graph.ASN(n)
		fmt.Fprintf(&b, "protocol bgp to%d from neighbor_as { neighbor %v as %[1]d; "+
			"ipv4 { import filter { bgp_local_pref = %[3]d; accept; }; export %s; }; }\n",
			peer, hosts[peer].Router(), preference, export)
	}
	return b.String()
}
