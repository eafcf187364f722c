package testbed

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"

	"github.com/dtia-routing/dtia/internal/deploy/testbed/overlay"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

// namespaceMTU is that of the device of a node whose AS has a network namespace.
const namespaceMTU = 1340

// HasAddresses reports whether a service is the node at which its AS's prefixes end.
func (t *Testbed) HasAddresses(s Service) bool { return (t.IP || t.Tunnel) && s.AS != 0 && !s.Away }

// Addresses returns those that an AS answers on, IPv4 first.
func (t *Testbed) Addresses(a region.ASN) (addresses [2]netip.Addr, err error) {
	s, err := t.Node(directory.Presence{AS: a})
	switch {
	case err != nil:
		return addresses, err
	case !t.HasAddresses(s):
		return addresses, fmt.Errorf("the ASes of %s have no addresses; generate it with --tunnel", t.Dir)
	}
	return t.end(s).Hosts(), nil
}

func (t *Testbed) end(s Service) overlay.End {
	if t.Kind == Hosts {
		return overlay.End{AS: s.AS, Slot: s.Index}
	}
	address, _ := netip.ParseAddr(s.Address) // A container's is one.
	return overlay.End{AS: s.AS, Slot: s.Slot, Address: address}
}

// layOutIP has the testbed carry IP, if the options ask for that.
func (t *Testbed) layOutIP(g *region.Graph, options Options, old map[string]Service) error {
	t.IP, t.Tunnel = options.IP, options.Tunnel
	switch {
	case !t.IP && !t.Tunnel:
		return nil
	case t.IP && t.Tunnel:
		return errors.New("--ip and --tunnel are two ways to carry IP; turn one off, as with --ip=false")
	case t.IP && (t.Kind == Hosts || len(t.Regions) > 0):
		return errors.New("--ip is for the containers of one region; use --tunnel")
	case len(t.Nodes) > overlay.Slots:
		return fmt.Errorf("--tunnel has addresses for %d nodes, not %d", overlay.Slots, len(t.Nodes))
	case t.Kind == Hosts:
		return t.layOutNamespaces(old)
	case overlay.Overlaps(netip.MustParsePrefix(t.Subnet)):
		return fmt.Errorf("the subnet %s overlaps the addresses that the ASes get; choose another with --subnet",
			t.Subnet)
	case t.IP:
		t.layOutTunnels(g)
	}
	return nil
}

// layOutNamespaces numbers the nodes of all hosts. Those that share a host get a namespace each, or their
// ASes' traffic to each other would never leave its loopback interface.
func (t *Testbed) layOutNamespaces(old map[string]Service) error {
	nodesOn := map[string]int{}
	for _, n := range t.Nodes {
		nodesOn[n.Host]++
		if n.kernel != nil {
			return fmt.Errorf("%s has [host.kernel], which rules out the tunnel; keep one of the two", n.Host)
		}
	}
	indexes := assign(t.Nodes, func(s Service) (int, bool) {
		was, ok := old[s.Name()]
		return was.Index, ok && was.Index < overlay.Slots
	})
	for i := range t.Nodes {
		n := &t.Nodes[i]
		n.Index, n.Namespace = indexes[i], nodesOn[n.Host] > 1
	}
	for _, s := range t.Services() {
		if ip, err := netip.ParseAddr(s.Address); err == nil && overlay.Reserved(netip.PrefixFrom(ip, ip.BitLen())) {
			return fmt.Errorf("the address %s of %s is among those that --tunnel gives the ASes", s.Address, s.Host)
		}
	}
	return nil
}

// layOutTunnels joins the containers that are neighbours, and has their nodes forward over the tunnels.
func (t *Testbed) layOutTunnels(g *region.Graph) {
	for i := range t.Nodes {
		n := &t.Nodes[i]
		n.kernel = new(node.Kernel)
		for _, far := range t.Nodes {
			if _, linked := g.Rel(n.AS, far.AS); linked {
				end := t.end(far)
				n.tunnels = append(n.tunnels, end)
				n.kernel.Neighbors = append(n.kernel.Neighbors,
					node.KernelNeighbor{
						ASN: far.AS, Interface: end.Interface(), IPv4: end.Gateways()[0], IPv6: end.Gateways()[1],
					})
			}
		}
	}
}

// withOwnPrefixes returns the map to sign, or nil for none: the user's
// prefixes, from given or else as before, and those that the testbed gives its ASes.
func (t *Testbed) withOwnPrefixes(given *prefixmap.Map, old *Testbed) (*prefixmap.Map, error) {
	has, had := t.IP || t.Tunnel, old.IP || old.Tunnel
	held, err := old.Parts()[0].document(graphsync.Prefixes)
	if err != nil || held == nil && given == nil && !has {
		return nil, err
	}
	m, users := new(prefixmap.Map), cmp.Or(given, new(prefixmap.Map))
	if given == nil && held != nil {
		users = held.Prefixes
	}
	for prefix, origins := range users.All() {
		switch reserved := overlay.Reserved(prefix); {
		case reserved && given == nil && had:
		case reserved && has:
			return nil, fmt.Errorf("the prefix map has %v, which is among the addresses that the ASes get", prefix)
		default:
			m.Add(prefix, origins...)
		}
	}
	for _, n := range t.Nodes {
		if t.HasAddresses(n) {
			for _, prefix := range t.end(n).Prefixes() {
				m.Add(prefix, n.AS)
			}
		}
	}
	return m, nil
}
