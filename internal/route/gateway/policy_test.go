package gateway

import (
	"errors"
	"net/netip"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

func TestRolesComeFromTheGraph(t *testing.T) {
	g := graph(t, "1|5|-1 2|5|0 5|3|-1 5|4|p2patt 5|6|-1 1|7|-1", 5, 6)
	for neighbor, want := range map[region.ASN]Role{1: Provider, 2: Peer} {
		if got, err := RoleOf(g, 5, neighbor); got != want || err != nil {
			t.Errorf("%v is a %v, error %v", neighbor, got, err)
		}
	}
	for neighbor, bottomUp := range map[region.ASN]bool{3: true, 4: true, 6: false, 7: false, 99: false} {
		if _, err := RoleOf(g, 5, neighbor); err == nil || errors.Is(err, ErrBottomUp) != bottomUp {
			t.Errorf("%v: error %v", neighbor, err)
		}
	}
	for bgp, breaks := range map[region.ASN]bool{1: false, 2: false, 3: true, 4: true, 7: true} {
		err := CheckBottomUp(g, func(a region.ASN) bool { return a == bgp })
		if errors.Is(err, ErrBottomUp) != breaks || breaks && !strings.HasPrefix(err.Error(), bgp.String()) {
			t.Errorf("%v alone on BGP: %v", bgp, err)
		}
	}
}

func TestVerdicts(t *testing.T) {
	g := graph(t, "1|5|-1 2|5|0 5|6|-1 1|7|-1", 5, 6)
	m := mapOf(g)
	m.Add(netip.MustParsePrefix("10.6.7.0/24"), 7)
	m.Add(netip.MustParsePrefix("10.67.0.0/16"), 6, 7)
	for _, c := range []struct {
		from   region.ASN
		prefix string
		Attributes
		want Verdict
	}{
		{1, "10.7.0.0/16", path(1, 7), Accepted},
		{1, "10.7.1.0/24", path(1, 99, 98), Accepted},
		{1, "0.0.0.0/0", path(1), Accepted},
		{1, "::/0", path(1), Accepted},
		{1, "10.0.0.0/8", path(1), Accepted},
		{1, "10.6.0.0/16", path(1, 6), Accepted},
		{1, "10.6.7.128/25", path(1, 7), Accepted},
		{1, "10.67.0.0/16", path(1, 7), Accepted},
		{1, "10.67.0.0/16", path(1, 8), WrongOrigin},
		{1, "10.6.0.0/16", path(1, 7), WrongOrigin},
		{1, "10.5.0.0/16", path(1), WrongOrigin},
		{1, "10.6.0.0/16", Attributes{Path: []region.ASN{1, 6}, EndsInSet: true}, WrongOrigin},
		{1, "10.6.0.0/17", path(1, 6), MoreSpecific},
		{1, "10.7.0.0/16", path(7), WrongFirstAS},
		{1, "10.7.0.0/16", path(), WrongFirstAS},
		{1, "10.6.0.0/16", path(1, 5, 6), Loop},
		{1, "127.0.0.0/24", path(1), Unroutable},
		{1, "ff02::/16", path(1), Unroutable},
		{1, "10.7.0.0/16", Attributes{Path: []region.ASN{1, 7}, OTC: 7}, Accepted},
		{2, "10.7.0.0/16", Attributes{Path: []region.ASN{2, 7}, OTC: 2}, Accepted},
		{2, "10.7.0.0/16", Attributes{Path: []region.ASN{2, 7}, OTC: 7}, Leak},
	} {
		p, r := Policy{g, m, 5, c.from}, Route{netip.MustParsePrefix(c.prefix), &c.Attributes}
		if got := p.Judge(r); got != c.want || (p.Reason(r) == "") != (got == Accepted) {
			t.Errorf("%s %+v: %v (%q), want %v", c.prefix, c.Attributes, got, p.Reason(r), c.want)
		}
	}
}
