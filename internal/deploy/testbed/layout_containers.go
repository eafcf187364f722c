package testbed

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/region"
)

const (
	defaultSubnet = "10.179.0.0/22"
	// defaultHello suits containers that share a few cores.
	defaultHello = 300 * time.Millisecond
	// maxContainers is set by a Linux bridge, which has 1,023 ports.
	maxContainers = 1000
	// Addresses, as offsets in the subnet. Docker takes the first for the bridge.
	distributorOffset    = 2
	firstContainerOffset = 3

	nodePort        = 4179
	distributorPort = 4180
	metricsPort     = 9179
)

// layOutContainers gives each node of an active AS a container. One that had an address keeps it.
func (p *plan) layOutContainers(g *region.Graph, subnetText string, hello time.Duration) error {
	subnet, err := netip.ParsePrefix(cmp.Or(subnetText, defaultSubnet))
	if err != nil || !subnet.Addr().Is4() || subnet != subnet.Masked() || subnet.Bits() < 8 {
		return fmt.Errorf("%.60q is not an IPv4 subnet such as %s", subnetText, defaultSubnet)
	}
	isPassive := func(a region.ASN) bool { return !flood.Active(g, a) }
	nodes := p.nodesOf(slices.DeleteFunc(slices.Clone(g.ASNs()), isPassive))
	room := 1<<(32-subnet.Bits()) - firstContainerOffset - 1
	switch {
	case len(nodes) == 0:
		return errors.New("the graph has no AS")
	case len(nodes) > maxContainers:
		return fmt.Errorf("%d nodes are more than the %d containers that one Docker network holds; "+
			"run only some ASes with --active, or use an inventory", len(nodes), maxContainers)
	case len(nodes) > room:
		return fmt.Errorf("the subnet %v has room for %d nodes, not %d; give a larger one with --subnet",
			subnet, max(room, 0), len(nodes))
	}
	address := func(offset int) string {
		bytes := subnet.Addr().As4()
		binary.BigEndian.PutUint32(bytes[:], binary.BigEndian.Uint32(bytes[:])+uint32(offset))
		return netip.AddrFrom4(bytes).String()
	}
	p.Kind, p.AllowFaults, p.Subnet = Compose, true, subnet.String()
	p.Distributors = []Service{{Address: address(distributorOffset), Port: distributorPort, MetricsPort: metricsPort}}
	slots := assign(nodes, func(s Service) (int, bool) {
		was, ok := p.old[s.Name()]
		return was.Slot, ok && was.Slot < room
	})
	for i, n := range nodes {
		n.Slot, n.Address = slots[i], address(firstContainerOffset+slots[i])
		n.Port, n.Admin, n.MetricsPort = nodePort, true, metricsPort
		p.Nodes = append(p.Nodes, n)
	}
	p.timers, err = lab.Timers(g, cmp.Or(hello, defaultHello))
	return err
}
