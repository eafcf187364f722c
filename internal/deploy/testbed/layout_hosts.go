package testbed

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/region"
)

// layOutHosts gives each service its host and port.
func (p *plan) layOutHosts(g *region.Graph, v *Inventory) (err error) {
	p.Kind, p.AllowFaults, p.Commands, p.timers = Hosts, v.AllowFaults, v.Commands, v.Timers
	p.Logins = map[string]string{}
	if v.SSHConfig != "" {
		if p.SSHConfig, err = filepath.Abs(v.SSHConfig); err != nil {
			return err
		}
	}
	for i, h := range v.Hosts {
		var ases []region.ASN
		for _, a := range h.ASes {
			if !g.Has(a.ASN) {
				return fmt.Errorf("%s: %v, on %s, is not in the graph", v.path, a.ASN, h.Name)
			}
			ases = append(ases, a.ASN)
		}
		if err := h.checkKernel(g); err != nil {
			return fmt.Errorf("%s: host %d: kernel: %w", v.path, i+1, err)
		}
		nodes := p.nodesOf(ases)
		if (h.Kernel != nil || h.BGP != nil) && len(nodes) > 1 {
			return fmt.Errorf("%s: host %d: %v has a node in several regions, "+
				"and [host.kernel] and [host.bgp] are for a host with one",
				v.path, i+1, ases[0])
		}
		p.layOutHost(v, h, nodes)
	}
	if err := p.checkPorts(); err != nil {
		return fmt.Errorf("%s: %w", v.path, err)
	}
	return nil
}

// layOutHost places a host's services. A node that stays on its host keeps the port that it had.
func (p *plan) layOutHost(v *Inventory, h Host, nodes []Service) {
	place := func(s Service, port, metricsPort int) Service {
		s.Host, s.Address, s.Port, s.bind = h.Name, h.Address, port, h.Bind
		if v.Metrics {
			s.MetricsPort = metricsPort
		}
		return s
	}
	if h.SSH != "" {
		p.Logins[h.Name] = h.SSH
	}
	if h.Distributor {
		p.Distributors = append(p.Distributors, place(Service{}, h.FirstPort, h.FirstPort))
	}
	first := h.FirstPort + firstNodeOffset
	slots := assign(nodes, func(s Service) (int, bool) {
		was := p.old[s.Name()]
		return was.Slot, was.Host == h.Name && first+portsPerNode*(was.Slot+1)-1 <= maxPort
	})
	for i, n := range nodes {
		n.Slot, n.kernel, n.bgp, n.Admin = slots[i], h.Kernel, h.BGP, v.RemoteAdmin || v.AllowFaults
		port := first + portsPerNode*n.Slot
		p.Nodes = append(p.Nodes, place(n, port, port+1))
	}
}

// checkKernel checks the host's forwarding settings, if it has any.
func (h *Host) checkKernel(g *region.Graph) error {
	if err := h.Kernel.Check(); err != nil || h.Kernel == nil {
		return err
	}
	for _, n := range h.Kernel.Neighbors {
		if _, linked := g.Rel(h.ASes[0].ASN, n.ASN); !linked {
			return fmt.Errorf("%v is no neighbour of %v in the graph", n.ASN, h.ASes[0].ASN)
		}
	}
	return nil
}

// checkGateways checks each gateway's BGP neighbours against the graph that it gets.
func (p *plan) checkGateways(inventory *Inventory) error {
	for _, n := range p.Nodes {
		if n.bgp == nil {
			continue
		}
		if !p.Tunnel {
			return fmt.Errorf("%s: %s has [host.bgp], and a gateway carries IP; set tunnel = true",
				inventory.path, n.Host)
		}
		for _, neighbor := range n.bgp.Neighbors {
			if _, err := gateway.RoleOf(p.graphs[p.regionOf(n)], n.AS, neighbor.ASN); err != nil {
				return fmt.Errorf("%s: the BGP neighbours of %s: %w", inventory.path, n.Host, err)
			}
		}
	}
	return nil
}

// checkPorts finds a port that is too high, and two hosts that share an address and whose ports overlap.
func (t *Testbed) checkPorts() error {
	users := map[string]Service{}
	for _, s := range t.Services() {
		for _, port := range []int{s.Port, s.Port + 1} {
			endpoint := strings.ToLower(hostPort(s.Address, port))
			if port > maxPort {
				return fmt.Errorf("%v would use port %d; give its host a lower first_port", s, port)
			}
			if other, taken := users[endpoint]; taken {
				return fmt.Errorf("%v and %v would both use %s; give one of the hosts another first_port",
					other, s, endpoint)
			}
			users[endpoint] = s
		}
	}
	return nil
}
