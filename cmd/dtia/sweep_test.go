package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const (
	studyGraph  = "1|2|0\n1|3|-1\n2|4|-1\n3|5|-1\n3|6|-1\n4|6|-1\n4|7|-1\n2|8|-1\n4|8|-1\n"
	studyAS2Org = "P||Org|PT|RIPE\n3||=Three|P||RIPE\n5||Five|P||RIPE\n"
)

func content(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	fatalIf(t, err)
	return string(data)
}

func TestSweepOfMembers(t *testing.T) {
	graph, orgs := tempFile(t, "g", studyGraph), tempFile(t, "orgs", studyAS2Org)
	sweep := func(args ...string) outcome { return dtia(t, append([]string{"sim", "sweep", graph}, args...)...) }
	table := sweep("--country", "pt", "--registry-file", orgs, "--with-crashes", "--pairs-only", "--csv", "-",
		"--rank", "pairs_disconnected").want(t, 0).stdout
	const start = "a,b,kind,quiet,pairs_disconnected,a_name,b_name\n3,,as,false,13,'=Three,\n" +
		"1,3,p2c,false,10,,'=Three\n1,,as,false,10,,\n"
	if !strings.HasPrefix(table, start) || strings.Contains(table, "\n4,8,") {
		t.Errorf("table:\n%s", table)
	}
	members := tempFile(t, "members", "AS5\n")
	sweep("--members", members, "--fail", "4-7", "--names", orgs).want(t, 0, "Cut off (1): AS5 (Five)\nFrom (1): AS7")
	sweep("--members", members, "--worst", "1", "--rule", "bgp", "--mrai", "30s", "--json").
		want(t, 0, `"pairs_disconnected": 7`, `"mrai_ms": 30000`, `"cut_off"`)
	sweep("--rule", "bgp", "--destinations", "2").want(t, 0, "With prefixes sampled")

	sweep("--country", "PT").want(t, 2, "need --registry-file")
	sweep("--rank", "packets", "--pairs-only").want(t, 2, "this sweep measures pairs_disconnected")
	sweep("--mrai", "1s").want(t, 2, "need --rule bgp")
	sweep("--cut-off", "-").want(t, 2, "is for one failure")
	sweep("--members", members, "--csv", members).want(t, 2, "also an input")
	sweep("--csv", "-", "--json").want(t, 2, "an output of their own")
}

func TestMergedShardsEqualTheWholeSweep(t *testing.T) {
	graph, orgs := tempFile(t, "g", studyGraph), tempFile(t, "orgs", studyAS2Org)
	outputs := []string{"--csv", "s.csv", "--svg", "s.svg", "--ranked-svg", "r.svg"}
	results := func(args ...string) []string {
		return []string{
			dtia(t, slices.Concat(args, outputs)...).want(t, 0).stdout, dtia(t, append(args, "--json")...).stdout,
			content(t, "s.csv"), content(t, "s.svg"), content(t, "r.svg"),
		}
	}
	for _, flags := range [][]string{
		{"--rule", "exact,bgp", "--with-crashes", "--names", orgs, "--destinations", "3"},
		{"--pairs-only", "--crash", "3"},
	} {
		t.Chdir(t.TempDir())
		sweep := append([]string{"sim", "sweep", graph}, flags...)
		whole := results(sweep...)
		if left, _ := filepath.Glob("*.journal"); left != nil {
			t.Errorf("a finished sweep left %v", left)
		}
		t.Chdir(t.TempDir())
		dtia(t, append(sweep, "--shard", "1/3", "--seed", "2")...).want(t, 0)
		dtia(t, append(sweep, "--shard", "2/3")...).want(t, 0)
		dtia(t, append(sweep, "--shard", "3/3", "--csv", "3.csv")...).want(t, 0)
		merge := []string{"sim", "merge", "3.csv", "sweep-2-of-3.journal", "sweep-1-of-3.journal"}
		dtia(t, merge[:4]...).want(t, 2, "shard 1/3 is missing")
		dtia(t, merge...).want(t, 2, "another run")
		dtia(t, append(sweep, "--shard", "1/3")...).want(t, 0, "it is now sweep-1-of-3.journal.old")
		if merged := results(merge...); !slices.Equal(merged, whole) {
			t.Errorf("%v: merged\n%v\nwant\n%v", flags, merged, whole)
		}
	}
}

func TestMergedShardsEqualTheWholeChaosRun(t *testing.T) {
	for status, flags := range [][]string{{"--bursts", "110", "--traffic"}, {"--rule", "paper", "--seed", "3"}} {
		results := func(args ...string) []string {
			all := []string{dtia(t, args...).want(t, status).stdout, dtia(t, append(args, "--json")...).stdout}
			files, _ := filepath.Glob("chaos-3.scenario*")
			for _, file := range files {
				all = append(all, file, content(t, file))
			}
			return all
		}
		t.Chdir(t.TempDir())
		chaos := append([]string{"chaos"}, flags...)
		whole := results(chaos...)
		t.Chdir(t.TempDir())
		merge := []string{"chaos", "merge"}
		for i := 1; i <= 3; i++ {
			dtia(t, append(chaos, "--shard", fmt.Sprint(i, "/3"))...)
			merge = append(merge, fmt.Sprintf("chaos-%d-of-3.journal", i))
		}
		if again := dtia(t, append(chaos, "--shard", "1/3")...); !strings.Contains(again.stderr, "Going on from") {
			t.Errorf("a second run of a shard said %q", again.stderr)
		}
		if merged := results(merge...); !slices.Equal(merged, whole) || len(whole) < 2+4*status {
			t.Errorf("%v: merged\n%v\nwant\n%v", flags, merged, whole)
		}
	}
}
