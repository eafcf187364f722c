package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// conformanceCase returns the arguments GRAPH SCENARIO of an example.
func conformanceCase(name string) []string {
	path := filepath.Join("..", "..", "examples", "conformance", name)
	return []string{path + ".graph", path + ".scenario"}
}

func TestSim(t *testing.T) {
	lost := conformanceCase("lost-downhill")
	dtia(t, "sim", lost[0], lost[1], "--seed", "3").want(t, 0, "PASS")

	junit := filepath.Join(t.TempDir(), "result.xml")
	dtia(t, "sim", lost[0], lost[1], "--rule", "paper", "--junit", junit).
		want(t, 1, "lost-downhill.scenario:", "expected", "FAIL")
	if xml, err := os.ReadFile(junit); err != nil || !strings.Contains(string(xml), "<failure") {
		t.Errorf("JUnit file: %s, %v", xml, err)
	}
	var result struct{ Passed, Failed int }
	err := json.Unmarshal([]byte(dtia(t, "sim", lost[0], lost[1], "--json").want(t, 0).stdout), &result)
	if err != nil || result.Passed == 0 || result.Failed > 0 {
		t.Errorf("JSON result %+v, %v", result, err)
	}

	dtia(t, "sim", lost[0], tempFile(t, "s", "down 1 99\n")).want(t, 2, "s:1: AS99 is not in the graph")
	dtia(t, "sim", lost[0], tempFile(t, "s", "expect ip 1 2\n")).want(t, 2, `s:1: "expect ip" needs`)
	dtia(t, "sim", tempFile(t, "g", "1|2|-1\n2|3|-1\n3|1|-1\n"), tempFile(t, "s", "settle")).want(t, 2, "cycle")
	dtia(t, "sim", lost[0], lost[1], "--rule", "bgp").want(t, 2, "the rules are exact and paper")
}

func TestGenerateAndSweep(t *testing.T) {
	dir := t.TempDir()
	graph, svg := filepath.Join(dir, "g.txt"), filepath.Join(dir, "plot.svg")
	dtia(t, "graph", "generate", "--tiers", "2,4,10", "--peers", "0", "-o", graph).want(t, 0, "16 ASes, 29 links")
	dtia(t, "graph", "generate", "internet", "--ases", "50").want(t, 0, "|50|-1")
	dtia(t, "graph", "generate", "--ases", "50").want(t, 2, "--ases is for 'dtia graph generate internet'")

	dtia(t, "sim", "sweep", graph, "--svg", svg).want(t, 0, "29, under the exact rule", "Pairs disconnected")
	if plot, err := os.ReadFile(svg); err != nil || !strings.Contains(string(plot), "Single failures in g.txt") {
		t.Errorf("plot: %.100s, %v", plot, err)
	}
	rows := dtia(t, "sim", "sweep", graph, "--crash-each", "--sample", "5", "--csv", "-").want(t, 0).stdout
	if strings.Count(rows, "\n") != 6 || strings.Count(rows, ",as,") != 5 {
		t.Errorf("CSV:\n%s", rows)
	}
	dtia(t, "sim", "sweep", graph, "--fail", "1-2", "--crash", "16", "--json").
		want(t, 0, `"failures": 2`, `"pairs_disconnected": 15`)
	dtia(t, "sim", "sweep", graph, "--fail", "1-16").want(t, 2, "1-16 is not in the graph")
	dtia(t, "sim", "sweep", graph, "--csv", graph).want(t, 2, "also an input")
}
