package bgp

import (
	"strings"
	"testing"
	"time"
)

func TestBadConfigsAreRefused(t *testing.T) {
	for want, change := range map[string]func(c *Config, n *Neighbor){
		"listen is":           func(c *Config, _ *Neighbor) { c.Listen = "179" },
		"router_id":           func(c *Config, _ *Neighbor) { c.RouterID = addr("::1") },
		"asn must":            func(_ *Config, n *Neighbor) { n.ASN = 0 },
		"only external":       func(_ *Config, n *Neighbor) { n.ASN = 5 },
		"address must":        func(_ *Config, n *Neighbor) { *n = Neighbor{ASN: 2} },
		"no neighbour":        func(_ *Config, n *Neighbor) { n.Address = addr("224.0.0.5") },
		"needs its interface": func(_ *Config, n *Neighbor) { n.Address = addr("fe80::2") },
		"only a link-local":   func(_ *Config, n *Neighbor) { n.Address = addr("2001:db8::2%eth0") },
		"local_address":       func(_ *Config, n *Neighbor) { n.LocalAddress = addr("2001:db8::5") },
		"81 bytes":            func(_ *Config, n *Neighbor) { n.Password = strings.Repeat("x", 81) },
		"hold_time":           func(_ *Config, n *Neighbor) { n.HoldTime = 2 * time.Second },
		"max_prefixes":        func(_ *Config, n *Neighbor) { n.MaxPrefixes = -1 },
		"it is passive":       func(c *Config, n *Neighbor) { c.Listen, n.Passive = NoListener, true },
		"neighbor 1 has":      func(_ *Config, n *Neighbor) { n.Address = addr("fe80::1%eth0") },
		"the same password":   func(_ *Config, n *Neighbor) { n.Address, n.Password = addr("fe80::1%eth1"), "x" },
	} {
		c := Config{Self: 5, Neighbors: []Neighbor{{ASN: 1, Address: addr("fe80::1%eth0")}, peerAS}}
		if _, err := c.Complete(); err != nil {
			t.Fatal(err)
		}
		change(&c, &c.Neighbors[1])
		if _, err := c.Complete(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}
