package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestChaosPasses(t *testing.T) {
	dtia(t, "chaos", conformanceCase("random-03")[0], "--seed", "5", "--bursts", "60").
		want(t, 0, "no violation in 60 bursts of seed 5")
	dtia(t, "chaos", "--traffic", "--split", "2", "--bursts", "5").want(t, 0, "no violation in 5 bursts", "Packets: ")
	dtia(t, "chaos", "--bursts", "0").want(t, 2, "at least 1")
}

func TestChaosWritesAScenarioThatRepeatsTheViolation(t *testing.T) {
	t.Chdir(t.TempDir())
	published := false
	for seed := range 20 {
		var result struct {
			Violation struct{ File, Command string }
		}
		err := json.Unmarshal(
			[]byte(dtia(t, "chaos", "--rule", "paper", "--seed", fmt.Sprint(seed), "--json").want(t, 1).
				stdout), &result)
		if err != nil {
			t.Fatal(err)
		}
		repeat := strings.Fields(result.Violation.Command)[1:]
		dtia(t, repeat...).want(t, 1, "expected exact tables")
		dtia(t, append(repeat, "--rule", "exact")...).want(t, 0)
		text, _ := os.ReadFile(result.Violation.File)
		published = published || strings.Contains(string(text), "\npublish ")
	}
	if !published {
		t.Error("no scenario published a graph")
	}
	dtia(t, "chaos", "--rule", "paper").want(t, 1, "Wrote chaos-1-2.scenario")
}

func TestChaosOnLiveNodes(t *testing.T) {
	t.Chdir(t.TempDir())
	dtia(t, "chaos", "--live", "--hello", "300ms", "--bursts", "2", "--shrink-time", "0s").
		want(t, 0, "no violation in 2 bursts")
	dtia(t, "chaos", "--hello", "1s").want(t, 2, "--hello needs --live")
}
