//go:build compat

package compat

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// bothWays runs a test twice, with the binaries in each other's places.
func bothWays(t *testing.T, test func(s *site, a, b binary)) {
	for _, pair := range [][2]binary{{released, current}, {current, released}} {
		t.Run(fmt.Sprint("a=", pair[0]), func(t *testing.T) { test(newSite(t), pair[0], pair[1]) })
	}
}

// Each kind of link joins two versions. Each node follows a distributor of the other version, and is
// asked by the other version's commands. AS31 has no distributor, and gets its documents from AS30.
func TestMixedRegion(t *testing.T) {
	bothWays(t, func(s *site, a, b binary) {
		s.prepareRegion()
		s.configureDistributor("first")
		s.configureDistributor("second")
		s.startDistributor(a, "first")
		s.startDistributor(b, "second")
		s.run(b, "graph publish graph.txt --endpoints nodes.csv"+s.at("first"))
		s.run(a, "prefixes publish prefixes.txt"+s.at("second"))
		s.run(a, "graph publish graph.txt --endpoints nodes.csv --sequence 1 --output graph.signed")
		nodes, asker := map[string]daemon{}, map[string]binary{}
		for _, as := range ases {
			runs, asks, source := b, a, s.follows("first")
			if slices.Contains([]string{"1", "20", "30"}, as) {
				runs, asks, source = a, b, s.follows("second")
			} else if as == "31" {
				source = "documents = ['graph.signed']"
			}
			s.configureNode(as, "keys", source)
			nodes[as], asker[as] = s.startNode(runs, as), asks
		}
		hops := func(from, to, want string) {
			s.Helper()
			s.awaitHops(asker[from], from, to, want)
		}
		probe := func(from, to string) {
			s.Helper()
			s.succeeds(asker[from], "traceroute "+to+of(from))
		}
		for _, as := range ases {
			s.await(asker[as], "status"+of(as), `{"reachable": 6, "known_failures": 0, "prefixes": 2}`)
		}
		hops("2", "102", "[1, 20]")
		probe("31", "192.0.2.1")
		for _, line := range []string{"status", "neighbors", "routes", "why 102", "lookup 192.0.2.1"} {
			s.sameJSON(line+of("2"), false)
		}

		s.Log("A link fails silently, and a node crashes. The news crosses the cluster as a record.")
		s.run(asker["20"], "link down 102"+of("20"))
		hops("2", "102", "[1]")
		hops("1", "102", "[10]")
		probe("31", "102")
		nodes["10"].kill()
		hops("31", "102", "[]")

		s.Log("A new graph gives AS102 another provider, and reaches AS10 when it is back.")
		s.write("graph.txt", graph+"31|102|p2c\n")
		s.run(a, "graph publish graph.txt"+s.at("second"))
		hops("2", "102", "[30]")
		probe("102", "1")
		s.startNode(b, "10")
		s.run(asker["20"], "link up 102"+of("20"))
		hops("2", "102", "[1, 20, 30]")
		hops("102", "1", "[10, 20, 31]")
		for _, as := range ases {
			s.await(asker[as], "status"+of(as), `{"graph": {"sequence": "2"}, "reachable": 6}`)
		}
	})
}

// One version runs each of two regions, so the border links join the two. The release splits the graph.
func TestMixedBorder(t *testing.T) {
	bothWays(t, func(s *site, a, b binary) {
		// AS1 is tier 1, and so has a node in each region. 10 and 20 also peer over a private border link.
		s.write("world.txt", "# dtia:tier1 1\n1|10|p2c\n1|20|p2c\n10|20|p2p\n")
		s.write("regions.csv", "1,west\n10,west\n20,east\n")
		nodes := map[string]binary{"1@west": a, "10@west": a, "1@east": b, "20@east": b}
		var endpoints string
		for name := range nodes {
			endpoints += name + "," + s.address(name) + "\n"
		}
		s.write("nodes.csv", endpoints)
		s.run(released, "graph split world.txt --regions regions.csv --endpoints nodes.csv -o split")
		s.start(b, "distributor --keys split/keys/west --keys split/keys/east --state-dir store --listen "+
			s.address("first"))
		for name, runs := range nodes {
			as, region, _ := strings.Cut(name, "@")
			s.run(runs, "pki issue "+as+" --keys split/keys/"+region)
			s.configureNode(name, "split/keys/"+region, s.follows("first"))
		}
		for _, region := range []string{"west", "east"} {
			to := " --keys split/keys/" + region + s.at("first")
			s.succeeds(a, "graph publish split/"+region+".txt"+to)
			s.run(a, "directory publish split/"+region+".directory"+to)
		}
		for name, runs := range nodes {
			s.startNode(runs, name)
		}
		s.await(b, "traceroute 20"+of("10@west"), `{"path": [10, 20]}`)

		s.Log("With the private link down, a probe needs the sets that the two nodes of AS1 exchange.")
		s.run(b, "link down 20@east"+of("10@west"))
		s.await(b, "traceroute 20"+of("10@west"), `{"path": [10, 1, 20]}`)
		s.await(a, "traceroute 10"+of("20@east"), `{"path": [20, 1, 10]}`)
	})
}
