package apply

import (
	"fmt"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
	"github.com/dtia-routing/dtia/region"
)

// arpLimit returns the most entries of the kernel's ARP table, which all namespaces share, or 0 if that is not known.
func arpLimit() int {
	limit, _ := hostcheck.Sysctl("ipv4", "neigh", "default", "gc_thresh3")
	return limit
}

// arpWarning returns "" unless the containers need more entries than the limit.
func arpWarning(bed *testbed.Testbed, limit int) string {
	// Each node talks to the distributor and to this machine, and both ends of each pair hold an entry.
	needed, nodesOf := 4*len(bed.Nodes), map[region.ASN]int{}
	for _, part := range bed.Parts() {
		signed, err := part.Graph()
		if err != nil {
			continue // Publishing reports it.
		}
		active := signed.Graph().Header().Endpoints
		for arc := range signed.Graph().Arcs() {
			if active[arc.From] != "" && active[arc.To] != "" {
				needed += 2
			}
		}
		for _, n := range part.Nodes {
			// A border link joins it to each other node of its AS.
			needed += 2 * nodesOf[n.AS]
			nodesOf[n.AS]++
		}
	}
	if limit == 0 || needed <= limit {
		return ""
	}
	return fmt.Sprintf("the containers need about %d ARP entries, and this machine holds %d, so links would fail "+
		"at random; as root, run: sysctl -w net.ipv4.neigh.default.gc_thresh2=%d net.ipv4.neigh.default.gc_thresh3=%d",
		needed, limit, 2*needed, 4*needed)
}
