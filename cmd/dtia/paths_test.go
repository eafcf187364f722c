package main

import (
	"encoding/json"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/demo"
	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

func TestPaths(t *testing.T) {
	g := tempFile(t, "demo.txt", demo.GraphText+"7|8|0\n8|9|0\n")
	dtia(t, "paths", g, "--from", "AS102", "--limit", "2").
		want(t, 0, "AS102 reaches 11 of 14 other ASes", "AS2  provider  AS20", "These are the first 2")
	dtia(t, "paths", g, "--from", "102", "--to", "105").
		want(t, 0, "*  AS20", "102 -c2p-> 20 -c2p-> 2 -p2c-> 40 -p2c-> 105")
	for want, args := range map[string]string{
		"every valid path needs link 10-101, which is down": "--from 102 --to 101 --fail 101-10",
		"no chain of links joins the two":                   "--from 102 --to 7",
		"every path over them has a valley":                 "--from 7 --to 9",
		"traffic that arrives in state down":                "--from 10 --to 1 --arrival down",
	} {
		dtia(t, append([]string{"paths", g}, strings.Fields(args)...)...).want(t, 1, want)
	}
	dtia(t, "paths", g, "--from", "102", "--to", "7", "--json").
		want(t, 1, `"first_hops": []`, `"reachable": 11`, `"compute_ms"`)
	dtia(t, "paths", g, "--from", "5").want(t, 2, "AS5 is not in the graph")
	dtia(t, "paths", g, "--from", "1", "--fail", "1-30").want(t, 2, "link 1-30 is not in the graph")
	dtia(t, "paths", tempFile(t, "cycle.txt", "1|2|-1\n2|3|-1\n3|1|-1\n"), "--from", "1").want(t, 2, "cycle")

	var result struct {
		From      int   `json:"from"`
		Entries   int   `json:"first_hop_entries"`
		FirstHops []int `json:"first_hops"`
	}
	fatalIf(t, json.Unmarshal([]byte(dtia(t, "paths", g, "--from", "102", "--to", "1", "--json").want(t, 0).stdout),
		&result))
	if result.From != 102 || result.Entries != 22 || !slices.Equal(result.FirstHops, []int{10, 20}) {
		t.Errorf("%+v", result)
	}
}

func TestFirstHopCountsOfRealGraphs(t *testing.T) {
	if testing.Short() {
		t.Skip("loads the world graph")
	}
	table, err := os.ReadFile(testinput.Shared(t, "data/expected/first-hop-counts.tsv"))
	fatalIf(t, err)
	graphs := map[string]*region.Graph{}
	for _, line := range strings.Split(strings.TrimSpace(string(table)), "\n")[1:] {
		row := strings.Fields(line)
		if graphs[row[0]] == nil {
			graphs[row[0]], err = region.ReadFile(testinput.Shared(t, "data/"+row[0]))
			fatalIf(t, err)
		}
		from, err := region.ParseASN(row[1])
		fatalIf(t, err)
		got, err := pathset.Compute(graphs[row[0]], from, pathset.View{})
		fatalIf(t, err)
		reachable, entries := got.Reachable(pathset.Query{}), got.Entries(pathset.Query{})
		if strconv.Itoa(reachable) != row[2] || strconv.Itoa(entries) != row[3] {
			t.Errorf("%s: got %d and %d", line, reachable, entries)
		}
	}
}
