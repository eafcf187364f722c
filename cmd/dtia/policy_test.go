package main

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"testing"
)

// policyExample returns a policy command line on one of the shipped examples.
func policyExample(command, name string, flags ...string) []string {
	base := filepath.Join("..", "..", "examples", "policies", name)
	return slices.Concat([]string{"policy", command, base + ".txt", base + ".toml"}, flags)
}

func TestGadgetsAreFlaggedAndOscillate(t *testing.T) {
	dtia(t, policyExample("check", "disagree")...).want(t, 1, "VIOLATED  oc-cycle", "AS1 -p2p-> AS2 -p2p-> AS1")
	dtia(t, policyExample("simulate", "disagree", "--to", "9")...).
		want(t, 1, "Stable state 2 of 2", "Run 1 oscillates", "1 2 9")
	dtia(t, policyExample("check", "bad-gadget")...).want(t, 1, "AS1 -p2p-> AS2 -p2p-> AS3 -p2p-> AS1")
	dtia(t, policyExample("simulate", "bad-gadget", "--to", "9")...).want(t, 1, "0 settled, 20 oscillating")
	dtia(t, policyExample("simulate", "bad-gadget", "--to", "9", "--fail", "1-2")...).want(t, 0, "20 settled")
	dtia(t, policyExample("check", "siblings")...).want(t, 1, "VIOLATED  ps-cycle")
	dtia(t, policyExample("simulate", "siblings", "--to", "9")...).want(t, 1, "Run 1 oscillates")
}

func TestCampusExample(t *testing.T) {
	dtia(t, policyExample("check", "campus")...).want(t, 0, "Safe under peerboost")
	dtia(t, policyExample("simulate", "campus", "--to", "64500")...).want(t, 0, "64502 64501 64500")
	dtia(t, policyExample("propose", "campus", "--as", "64502", "--up-peer", "64501")...).
		want(t, 1, "gu-cycle", "To ask (1): AS64501", "not in-loop")
	dtia(t, policyExample("propose", "campus", "--as", "64510", "--dp-peer", "64511")...).want(t, 0, "Safe: ")
	dtia(t, policyExample("propose", "campus", "--as", "64502", "--customer", "64510")...).
		want(t, 1, "AS64502 -p2c-> AS64510 -p2c-> AS64501 -p2p-> AS64502")
	dtia(t, policyExample("propose", "campus", "--as", "64502", "--oc-peer", "64501")...).
		want(t, 2, "belongs to flexiblerc")
	graph := policyExample("", "campus")[2]
	dtia(t, "policy", "count", graph, "--as", "64502").want(t, 0, "Gao-Rexford  3\n", "PeerBoost    27\n")
	dtia(t, "policy", "resilience", graph, "access", "--as", "64502").
		want(t, 0, "AS64502          64501-64502                 2            0            0")
}

func TestPolicyCommandsOnCyclesWithSteps(t *testing.T) {
	old := tempFile(t, "old.txt", "1|2|p2c\n2|3|p2patt\n3|1|p2p\n")
	next := tempFile(t, "new.txt", "1|2|p2c\n2|3|p2patt\n3|1|p2patt\n")
	dtia(t, "policy", "peerings", old, "--policy", "1-step").want(t, 0, "1 of 1 peerings")
	dtia(t, "policy", "peerings", old).want(t, 0, "closes a cycle")
	dtia(t, "policy", "transition", old, next).want(t, 1, "VIOLATED  new-hierarchy", "AS1,AS3")
	dtia(t, "policy", "check", next, "--policy", "1-step").want(t, 0, "no cycle with k-steps is 1.")
	dtia(t, "policy", "check", next, "--policy", "2-step", "--json").
		want(t, 1, `"largest_k": 1`, `"name": "step-cycle"`)
	dtia(t, "policy", "check", next, "--policy", "global").want(t, 2, "only dtia infer")
	dtia(t, "infer", next, "--policy", "any-step", "--to", "3").want(t, 0)
	dtia(t, "infer", tempFile(t, "g.txt", "1|2|p2c\n2|3|p2patt\n3|1|p2patt\n1|4|p2patt\n4|5|p2c\n"),
		"--policy", "any-step", "--to", "5").want(t, 1, "left out AS5")
	dtia(t, "infer", next, "--to", "3").want(t, 0, "as plain peerings")
}

func TestInfer(t *testing.T) {
	g := tempFile(t, "g.txt", "1|2|0\n1|3|-1\n2|3|-1\n1|4|-1\n2|4|-1\n5|6|0\n")
	got := dtia(t, "infer", g, "--to", "AS3", "--format", "tsv").want(t, 0).stdout
	if got != "1\tcustomer\t1\t3\n2\tcustomer\t1\t3\n4\tprovider\t2\t1,2\n" {
		t.Errorf("routes:\n%s", got)
	}
	dtia(t, "infer", g, "--all", "--format", "tsv", "--inflation", "--fail", "1-3").
		want(t, 0, "3\t1\tpeer\t2\t2\t2\n", "6\t5\tpeer\t1\t6\t1\n")
	dtia(t, "infer", g, "--all", "--summary").want(t, 0, "14 of 30 pairs")
	dtia(t, "infer", g, "--to", "3", "--from", "5").want(t, 1, "0 of 1 pairs")
	dtia(t, "infer", g, "--to", "3", "--fail", "3-4").want(t, 2, "no link 3-4")
	dtia(t, "infer", g, "--to", "7").want(t, 2, "AS7 is not in the graph")
	var result struct{ Routes []struct{ Paths [][]int } }
	out := dtia(t, "infer", g, "--to", "3", "--from", "4", "--json").want(t, 0).stdout
	if err := json.Unmarshal([]byte(out), &result); err != nil ||
		!slices.EqualFunc(result.Routes[0].Paths, [][]int{{4, 1, 3}, {4, 2, 3}}, slices.Equal) {
		t.Errorf("%s (error %v)", out, err)
	}
}
