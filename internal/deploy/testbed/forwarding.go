package testbed

import (
	"context"
	"encoding/json"
	"fmt"
	"net/netip"
	"os/exec"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/deploy/testbed/overlay"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

func (s Service) end() overlay.End {
	address, _ := netip.ParseAddr(s.Address) // A container's is one.
	return overlay.End{AS: s.AS, Slot: s.Slot, Address: address}
}

// layOutTunnels joins the containers that are neighbours, and has their nodes forward over the tunnels.
func (t *Testbed) layOutTunnels(g *region.Graph) error {
	if overlay.Overlaps(netip.MustParsePrefix(t.Subnet)) {
		return fmt.Errorf("the subnet %s overlaps the addresses that --ip gives the ASes; choose another with --subnet",
			t.Subnet)
	}
	t.IP = true
	for i := range t.Nodes {
		n := &t.Nodes[i]
		n.kernel = new(node.Kernel)
		for _, far := range t.Nodes {
			if _, linked := g.Rel(n.AS, far.AS); linked {
				end := far.end()
				n.tunnels = append(n.tunnels, end)
				n.kernel.Neighbors = append(n.kernel.Neighbors,
					node.KernelNeighbor{
						ASN: far.AS, Interface: end.Interface(), IPv4: end.Gateways()[0], IPv6: end.Gateways()[1],
					})
			}
		}
	}
	return nil
}

// withOwnPrefixes returns the map to sign, or nil to keep the testbed's: the
// user's prefixes, from given or else as before, and those of the containers that forward.
func (t *Testbed) withOwnPrefixes(given *prefixmap.Map, old *Testbed) (*prefixmap.Map, error) {
	if !t.IP && !old.IP {
		return given, nil
	}
	m, users := new(prefixmap.Map), given
	if given == nil {
		held, _, err := t.prefixes()
		if err != nil {
			return nil, err
		}
		users = new(prefixmap.Map)
		if held != nil {
			users = held.Content
		}
	}
	for prefix, origins := range users.All() {
		switch reserved := overlay.Reserved(prefix); {
		case reserved && given == nil && old.IP:
		case reserved && t.IP:
			return nil, fmt.Errorf("the prefix map has %v, which is among the addresses that --ip gives the ASes",
				prefix)
		default:
			m.Add(prefix, origins...)
		}
	}
	for _, n := range t.Nodes {
		if t.IP {
			for _, prefix := range n.end().Prefixes() {
				m.Add(prefix, n.AS)
			}
		}
	}
	return m, nil
}

// Ping has the kernel of one AS's container exchange ICMP echoes with another's.
func (t *Testbed) Ping(ctx context.Context, from, to region.ASN) (d scenario.Delivery, err error) {
	var ends []Service
	for _, a := range []region.ASN{from, to} {
		at := slices.IndexFunc(t.Nodes, func(s Service) bool { return s.AS == a })
		if at < 0 {
			return scenario.Delivery{Detail: fmt.Sprintf("%v is passive, and has no container", a)}, nil
		}
		ends = append(ends, t.Nodes[at])
	}
	ctx, cancel := context.WithTimeout(ctx, commandLimit)
	defer cancel()
	var complaints strings.Builder
	cmd := exec.CommandContext(ctx, "docker", "exec", t.container(ends[0]), "/dtia", "testbed",
		"container-ping", ends[0].end().String(), ends[1].end().String())
	cmd.Stderr = &complaints
	output, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(output, &d)
	}
	if err != nil {
		return d, fmt.Errorf("cannot ping from the container of %v: %w: %.2000s",
			from, err, strings.TrimSpace(complaints.String()+string(output)))
	}
	return d, nil
}
