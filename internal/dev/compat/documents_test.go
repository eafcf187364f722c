//go:build compat

package compat

import (
	"errors"
	"strings"
	"testing"
)

// Two replicas of different versions each take publications alone, and then meet.
func TestMixedConflict(t *testing.T) {
	bothWays(t, func(s *site, a, b binary) {
		s.prepareRegion()
		s.configureDistributor("first")
		s.configureDistributor("second")
		publish := func(name, link string) {
			s.write("graph.txt", graph+link)
			s.run(released, "graph publish graph.txt"+s.at(name))
		}
		second := s.startDistributor(b, "second")
		publish("second", "1|201|p2c\n")
		second.stop()
		s.startDistributor(a, "first")
		publish("first", "1|202|p2c\n")
		publish("first", "1|203|p2c\n")
		s.startDistributor(b, "second")
		knows := map[binary]string{a: "first", b: "second"}[current]
		s.eventually(func() error {
			out, err := s.try(current, "graph rollout"+s.at(knows))
			if err == nil || !strings.Contains(out, "conflict") {
				return errors.New("no conflict is reported: " + out)
			}
			return nil
		})
		publish(knows, "1|204|p2c\n")
		s.await(current, "graph rollout"+s.at(knows), `{"complete": true}`)
		for _, name := range []string{"first", "second"} {
			s.succeeds(released, "graph fetch --sequence 3"+s.at(name))
		}
	})
}

// AS10 and the second distributor are released ones. They meet the list in gossip, hellos and a state folder.
func TestMixedRevocation(t *testing.T) {
	s := newSite(t)
	s.prepareRegion()
	s.configureDistributor("first")
	s.configureDistributor("second")
	first := s.startDistributor(current, "first")
	s.startDistributor(released, "second")
	s.run(current, "graph publish graph.txt --endpoints nodes.csv"+s.at("first"))
	nodes := map[string]daemon{}
	for as, runs := range map[string]binary{"1": current, "10": released, "20": current, "102": released} {
		// AS20 gets the list from AS1 alone.
		s.configureNode(as, "keys", s.follows(map[bool]string{true: "second", false: "first"}[as == "20"]))
		nodes[as] = s.startNode(runs, as)
	}
	s.awaitHops(current, "1", "102", "[10, 20]")
	s.run(current, "pki revoke 102"+s.at("first")+s.at("second"))
	s.awaitHops(current, "1", "102", "[10]")
	s.run(current, "pki issue 102")
	nodes["102"].stop()
	s.startNode(released, "102")
	s.awaitHops(current, "1", "102", "[10, 20]")

	s.run(released, "graph publish graph.txt"+s.at("first"))
	for _, as := range []string{"10", "20"} {
		s.await(released, "status"+of(as), `{"graph": {"sequence": "2"}, "warnings": []}`)
	}
	first.stop()
	s.startDistributor(released, "first")
	s.run(released, "graph fetch --sequence 2"+s.at("first"))
}
