package netlab

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/region"
)

// Network is namespaces and links, with no routing between them. It only grows. Calls must not overlap.
type Network struct {
	hosts      map[directory.Presence]*Host
	homes      map[region.ASN]*Host
	slots      lab.Slots
	conditions map[direction]faultnet.Conditions
	lastIndex  int
	// bgp holds the ASes that run BGP.
	bgp map[region.ASN]bool
}

type direction struct{ from, to directory.Presence }

// NewNetwork returns a network with no hosts.
func NewNetwork() *Network {
	return &Network{
		hosts: map[directory.Presence]*Host{}, homes: map[region.ASN]*Host{}, slots: lab.Slots{},
		conditions: map[direction]faultnet.Conditions{}, lastIndex: 1,
	}
}

// Hosts returns the host of each AS. The caller must not change the map.
func (n *Network) Hosts() map[region.ASN]*Host { return n.homes }

// Extend adds the namespaces and links that are missing.
func (n *Network) Extend(t lab.Topology) error {
	n.bgp = t.BGP
	added := slices.DeleteFunc(slices.Concat(t.Homes, t.Others), func(p directory.Presence) bool {
		return n.hosts[p] != nil
	})
	if count := len(n.hosts) + len(added); count > maxHosts {
		return fmt.Errorf("%d nodes are more than the %d that get a namespace each: run only some with --active, "+
			"or leave out --netns", count, maxHosts)
	}
	for _, p := range added {
		if err := n.addHost(p); err != nil {
			return fmt.Errorf("making the namespace of %v: %w", p.AS, err)
		}
	}
	for _, link := range t.Links {
		if a, b := link[0], link[1]; n.hosts[a].links[b] == 0 {
			if err := n.addLink(a, b); err != nil {
				return fmt.Errorf("making the link from %v to %v: %w", a, b, err)
			}
		}
	}
	return nil
}

// addHost takes the first node of an AS for its home.
func (n *Network) addHost(p directory.Presence) error {
	ns, err := netns.New()
	if err != nil {
		return err
	}
	home, number := n.homes[p.AS], p.AS
	if home != nil {
		number = math.MaxUint16 // where it is least likely to take the slot of an AS to come
	}
	h, err := newHost(ns, n.slots.Take(number))
	if err != nil {
		return err
	}
	n.hosts[p] = h
	if home != nil {
		return errors.Join(h.beRouter(), n.handOver(h, home))
	}
	n.homes[p.AS] = h
	return errors.Join(h.beRouter(), h.beHome())
}

func (n *Network) addLink(a, b directory.Presence) (err error) {
	x, y := n.hosts[a], n.hosts[b]
	toB, toA := Interface(b.AS), Interface(a.AS)
	if a.Region != b.Region {
		toB, toA = fmt.Sprint("border", y.Slot), fmt.Sprint("border", x.Slot)
	}
	if x.links[b], y.links[a], err = n.join(plug{x, toB, x.Router()}, plug{y, toA, y.Router()}); err != nil {
		return err
	}
	if a.Region == b.Region {
		x.Ports[b.AS], y.Ports[a.AS] = x.links[b], y.links[a]
	}
	if n.bgp[a.AS] || n.bgp[b.AS] {
		err = errors.Join(x.addIPv6(x.links[b], y), y.addIPv6(y.links[a], x))
	}
	for _, d := range []direction{{a, b}, {b, a}} {
		if c := n.conditions[d]; c != (faultnet.Conditions{}) {
			err = errors.Join(err, n.SetFilter(d.from, d.to, c))
		}
	}
	return err
}

// Close lets go of the namespaces. Each ends with its last process.
func (n *Network) Close() (err error) {
	for _, h := range n.hosts {
		err = errors.Join(err, h.close())
	}
	return err
}
