package gateway

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/region"
)

// graph reads links separated by spaces, and gives the listed ASes a node.
func graph(t testing.TB, links string, dtia ...region.ASN) *region.Graph {
	t.Helper()
	g, err := region.Read(strings.NewReader(strings.ReplaceAll(links, " ", "\n")), "test")
	if err != nil {
		t.Fatal(err)
	}
	return withNodes(t, g, dtia)
}

func withNodes(t testing.TB, g *region.Graph, dtia []region.ASN) *region.Graph {
	t.Helper()
	h := region.Header{Endpoints: map[region.ASN]string{}}
	for _, a := range dtia {
		h.Endpoints[a] = "node:4179"
	}
	g, err := g.WithHeader(h)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func prefixOf(a region.ASN) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(a), 0, 0}), 16)
}

// mapOf gives each AS of a graph its prefixOf.
func mapOf(g *region.Graph) *prefixmap.Map {
	m := new(prefixmap.Map)
	for _, a := range g.ASNs() {
		m.Add(prefixOf(a), a)
	}
	return m
}

func path(ases ...region.ASN) Attributes { return Attributes{Path: ases} }
