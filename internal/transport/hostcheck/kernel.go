package hostcheck

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/region"
)

// Neighbor is node.KernelNeighbor, which documents it.
type Neighbor struct {
	ASN        region.ASN
	Interface  string
	IPv4, IPv6 netip.Addr
}

// Kernel checks the host of a node with a [kernel] section. The graph holds the node's AS.
func Kernel(g *region.Graph, self region.ASN, neighbors []Neighbor) []health.Problem {
	listed := map[region.ASN]bool{}
	var ipv4 []string
	ipv6, transit := false, false
	for _, n := range neighbors {
		listed[n.ASN] = true
		if n.IPv4.IsValid() {
			ipv4 = append(ipv4, n.Interface)
		}
		ipv6 = ipv6 || n.IPv6.IsValid()
		// Only an AS with a customer or a lateral neighbour carries the traffic of others.
		rel, linked := g.Rel(self, n.ASN)
		transit = transit || linked && rel != region.C2P && rel != region.P2P
	}
	slices.Sort(ipv4)
	ipv4 = slices.Compact(ipv4)
	problems := append(Forwarding(true, transit, ipv4...), missingNeighbors(g, self, listed)...)
	if ipv6 {
		problems = append(problems, Forwarding(false, transit)...)
	}
	// With one interface, the way back is always the same.
	if len(ipv4) > 1 {
		problems = append(problems, StrictReversePath(true, ipv4...)...)
	}
	return problems
}

// missingNeighbors checks that each neighbour of an AS in the graph is listed under [kernel].
func missingNeighbors(g *region.Graph, self region.ASN, listed map[region.ASN]bool) []health.Problem {
	at, _ := g.Index(self)
	var missing []region.ASN
	anyActive := false
	for i := range g.Neighbors(at) {
		if a := g.ASN(i); !listed[a] {
			missing = append(missing, a)
			anyActive = anyActive || g.Header().Endpoints[a] != ""
		}
	}
	if missing == nil {
		return nil
	}
	// A neighbour that runs a node sees a live link, and sends traffic whose answers cannot go back that way.
	return []health.Problem{{
		Kind: MissingNeighbor, Fault: anyActive,
		Text: fmt.Sprintf("[[kernel.neighbor]] is missing for %d of the graph's neighbours, so no IP traffic "+
			"goes to %s; list each, and send the node SIGHUP", len(missing), routeview.Some(missing)),
	}}
}
