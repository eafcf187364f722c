package doctor

import (
	"fmt"
	"net"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
)

// checkKernel checks the host of a node that forwards in its kernel. A running node does that
// itself, in its own network namespace, and checkProblems has passed on what it found.
func (v *visit) checkKernel() {
	if status := v.status.GetKernel(); status != nil {
		v.add(Finding{"kernel", OK, printout.Kernel(status), ""})
		return
	}
	if v.config.Kernel == nil {
		return
	}
	before := len(v.Findings)
	var neighbors []hostcheck.Neighbor
	for _, n := range v.config.Kernel.Neighbors {
		neighbors = append(neighbors, hostcheck.Neighbor(n))
		if _, err := net.InterfaceByName(n.Interface); err != nil {
			v.add(Finding{
				"kernel", Fault, fmt.Sprintf("there is no interface %s, which should lead to %v", n.Interface, n.ASN),
				"Make it, or correct [[kernel.neighbor]].",
			})
		}
	}
	for _, p := range hostcheck.Kernel(v.graph.Graph.Graph(), v.config.ASN, neighbors) {
		verdict := Warning
		if p.Fault {
			verdict = Fault
		}
		v.add(Finding{"kernel", verdict, p.Text, ""})
	}
	if len(v.Findings) == before {
		v.add(Finding{"kernel", OK, "each neighbour is listed, and the interfaces and sysctls are in order", ""})
	}
}
