package device

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/pathset"
)

func TestConfig(t *testing.T) {
	c, err := Config{}.Complete()
	if err != nil || c.Name != "dtia0" || c.MTU != 1340 || c.Mark != 4179 || c.Table != 4179 {
		t.Errorf("the defaults are %+v, %v", c, err)
	}
	for want, bad := range map[string]Config{
		"mtu is 1279":        {MTU: 1279},
		"mtu is 65536":       {MTU: 65536},
		`name is "a b"`:      {Name: "a b"},
		`name is "tun%d"`:    {Name: "tun%d"},
		"at most 14":         {Name: "fifteen-letters"},
		"protocol 2":         {Protocol: 2},
		"table is 250":       {Table: 250},
		"at most 32762":      {RulePriority: 32763},
		"write 10.0.0.0/8":   {Extra: []netip.Prefix{netip.MustParsePrefix("10.0.0.1/8")}},
		"is no IPv4 or IPv6": {Extra: []netip.Prefix{{}}},
	} {
		if _, err := bad.Complete(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	for name, state := range map[string]pathset.State{"eth0": pathset.Up, "lo": pathset.Down, "dtia0p": pathset.Down} {
		if c.checkArrivals(map[string]pathset.State{name: state}) == nil {
			t.Errorf("%s may be in state %v", name, state)
		}
	}
}
