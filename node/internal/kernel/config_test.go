package kernel

import (
	"net/netip"
	"strings"
	"testing"
)

func TestConfigRefusals(t *testing.T) {
	v4, v6 := netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("fe80::1")
	one := func(n Neighbor) Config { return Config{Neighbors: []Neighbor{n}} }
	for want, c := range map[string]Config{
		"protocol 2 is":        {Protocol: 2},
		"table is 254":         {Table: 254},
		"table is 250":         {Table: 250},
		"table is 4294967295":  {Table: 1<<32 - 1},
		"rule_priority is":     {RulePriority: 32766},
		"asn must":             one(Neighbor{0, "eth0", v4, v6}),
		"must name the one":    one(Neighbor{1, "", v4, v6}),
		"ipv4, ipv6 or both":   one(Neighbor{ASN: 1, Interface: "eth0"}),
		"neighbour's IPv4":     one(Neighbor{1, "eth0", v6, v6}),
		"neighbour's IPv6":     one(Neighbor{1, "eth0", v4, v4}),
		"the interface is eth": one(Neighbor{1, "eth0", v4, v6.WithZone("eth1")}),
		"listed twice":         {Neighbors: []Neighbor{{1, "eth0", v4, v6}, {1, "eth1", v4, v6}}},
	} {
		if _, err := c.Complete(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
