package flood_test

import (
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

func TestALinkToAPassiveASFloodsLikeAnyOther(t *testing.T) {
	const links = "1|2|-1 2|3|-1 2|4|p2patt 1|9|-1"
	nodes := region.Header{Endpoints: map[region.ASN]string{2: "b:1", 3: "c:1", 4: "d:1"}}
	n := newNetwork(t, graph(t, links, nodes), 1)
	gateway := n.machines[2]
	expect := func(want bool, when string) {
		t.Helper()
		n.flush(2)
		n.settle()
		for _, a := range []region.ASN{2, 3, 4} {
			if got := n.table(a).Reaches(9, pathset.Query{}); got != want {
				t.Fatalf("%s, %v reaches AS9: %v", when, a, got)
			}
		}
		if n.told[1] {
			t.Fatalf("%s, the passive AS was sent a packet", when)
		}
	}
	gateway.SetPassiveLink(1, flood.Starting)
	if sent := gateway.Flush(); len(sent) > 0 || !slices.Contains(gateway.View().Down, region.NewLink(1, 2)) {
		t.Fatalf("a link in its grace time: sent %v, view %v", sent, gateway.View())
	}
	gateway.SetPassiveLink(1, flood.Down)
	expect(false, "with the link down")
	if err := gateway.SetGraph(graph(t, links+" 9|8|-1", nodes)); err != nil {
		t.Fatal(err)
	}
	expect(false, "on a new graph")
	gateway.SetPassiveLink(1, flood.Up)
	gateway.SetPassiveLink(3, flood.Down) // not passive
	expect(true, "with the link up")

	gateway.SetPassiveLink(1, flood.Down)
	nodes.Endpoints = map[region.ASN]string{1: "a:1", 2: "b:1", 3: "c:1", 4: "d:1"}
	if err := gateway.SetGraph(graph(t, links, nodes)); err != nil || gateway.Link(1) != flood.Starting {
		t.Fatalf("the link to an AS that got a node is %v, error %v", gateway.Link(1), err)
	}
}
