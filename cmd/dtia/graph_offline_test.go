package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const offlineGraph = `# inferred clique: 1 2
1|2|0
1|3|-1
2|4|-1
3|5|-1
4|5|-1
3|4|p2pbkup
4|6|-1
7|6|0
`

const offlineOrgs = `# format:org_id|changed|org_name|country|source
A||Ay|NL|RIPE
B||Bee|US|ARIN
# format:aut|changed|aut_name|org_id|opaque_id|source
4||four|A||RIPE
6||six|A||RIPE
5||five|B||ARIN
`

// compacted returns the outcome with its JSON on one line.
func (o outcome) compacted(t *testing.T) outcome {
	t.Helper()
	var b bytes.Buffer
	if err := json.Compact(&b, []byte(o.stdout)); err != nil {
		t.Fatalf("%v\n%s%s", err, o.stdout, o.stderr)
	}
	o.stdout = b.String()
	return o
}

func TestGraphCheck(t *testing.T) {
	good := tempFile(t, "good.txt", offlineGraph+"2|1|0\n")
	dtia(t, "graph", "check", good).
		want(t, 0, "7 ASes, 8 links", "line 10: link 1-2 repeats line 2", "no way up to tier 1: 1\n  AS7", "OK")
	dtia(t, "graph", "check", good, "--json").compacted(t).
		want(t, 0, `{"ases":7,"links":{"p2c":5,"p2p":2,"p2pbkup":1,"p2patt":0}`, `"cycles":[]`, `"no_way_up":[7]`)

	cyclic := tempFile(t, "cyclic.txt", "1|2|-1\n2|3|-1\n3|1|-1\n")
	dtia(t, "graph", "check", cyclic).want(t, 1, "AS1 -p2c-> AS2 -p2c-> AS3 -p2c-> AS1", "--break-cycles")
	dtia(t, "graph", "check", cyclic, "--json").compacted(t).want(t, 1, `"cycles":[[1,2,3]]`)

	faulty := tempFile(t, "faulty.txt", "1|2|-1\n1|2|0\n3|3|0\n")
	dtia(t, "graph", "check", faulty).
		want(t, 1, "line 2: link 1-2 has two relationships", "on line 1", "line 3: AS3 is linked to itself")
	dtia(t, "graph", "stats", faulty).want(t, 2, "faulty.txt:3")

	ambiguous := tempFile(t, "spaces.txt", "1 2 -1\n")
	dtia(t, "graph", "check", ambiguous).want(t, 2, "spaces.txt:1", "--graph-format")
	dtia(t, "graph", "export", ambiguous, "--graph-format", "as-rel-old").want(t, 0, "\n2|1|-1\n")
	dtia(t, "graph", "check", "-").want(t, 2, "standard input: there is no link")
}

func TestGraphStats(t *testing.T) {
	dtia(t, "graph", "stats", tempFile(t, "g.txt", offlineGraph+"3|8|-1\n"), "--json", "--top", "1").compacted(t).
		want(t, 0,
			`"transit":4,"stubs":4,"quiet_stubs":1,"multihomed":1`, `"components":1`,
			`"clusters":1,"largest_cluster":2`, `"depth":2`,
			`"largest":[{"as":3,"neighbors":4,"providers":1,"customers":2,"peers":0,"lateral":1,"cone":3}]`)
}

func TestGraphDiff(t *testing.T) {
	old := tempFile(t, "old.txt", offlineGraph)
	next := tempFile(t, "new.txt", strings.NewReplacer("7|6|0", "6|8|-1", "3|5|-1", "3|5|0").Replace(offlineGraph))
	dtia(t, "graph", "diff", old, next).
		want(t, 0, "ASes added: 1\n  AS8", "Links removed: 1\n  6|7|p2p", "3|5|p2c -> 3|5|p2p")
	dtia(t, "graph", "diff", old, next, "--exit-code", "--json").compacted(t).
		want(t, 1, `"added_links":[{"from":6,"to":8,"rel":"p2c"}]`)
	dtia(t, "graph", "diff", old, old, "--exit-code").want(t, 0, "same content")
}

func TestGraphCut(t *testing.T) {
	world, orgs := tempFile(t, "world.txt", offlineGraph), tempFile(t, "orgs.txt", offlineOrgs)
	want := tempFile(t, "want.txt", "# inferred clique: 1 2\n1|2|0\n1|3|-1\n2|4|-1\n3|4|p2pbkup\n4|6|-1\n")
	out := filepath.Join(t.TempDir(), "cut.txt.gz")
	for _, members := range [][]string{
		{"--country", "nl", "--registry-file", orgs}, {"--registry", "RIPE NCC", "--registry-file", orgs},
		{"--as", "AS6"}, {"--members", tempFile(t, "list.txt", "6\n99\n")},
	} {
		dtia(t, append([]string{"graph", "cut", world, "-o", out}, members...)...).want(t, 0, "5 ASes, 5 links")
		dtia(t, "graph", "diff", want, out, "--exit-code").want(t, 0)
	}
	dtia(t, "graph", "cut", world, "--around", "6", "--size", "3").want(t, 0, "\n2|4|-1\n4|6|-1\n", "3 ASes")

	dtia(t, "graph", "cut", world, "-o", out).want(t, 2, "say what to cut")
	dtia(t, "graph", "cut", world, "-o", out, "--country", "NL").want(t, 2, "--registry-file")
	dtia(t, "graph", "cut", world, "-o", out, "--country", "NL,FR", "--registry-file", orgs).
		want(t, 2, "no AS of the graph in FR")
	dtia(t, "graph", "cut", world, "-o", out, "--as", "99").want(t, 2, "AS99 is not in the graph")
	dtia(t, "graph", "cut", world, "--as", "6", "--json").want(t, 2, "--output")
	dtia(t, "graph", "diff", want, out, "--exit-code").want(t, 0) // The failures left the file alone.
}

func TestGraphImport(t *testing.T) {
	path := tempFile(t, "g.txt", "1|2|-1\n2|3|-1\n3|1|-1\n1|4|-1\n4|6|-1\n")
	out := filepath.Join(t.TempDir(), "out.txt")
	dtia(t, "graph", "import", path, "-o", path).want(t, 2, "it is also an input")
	dtia(t, "graph", "import", path).want(t, 0, "warning: the graph cannot be published")
	dtia(t, "graph", "import", path, "--siblings", tempFile(t, "d.txt", "arin|US|asn|1|1||assigned\n")).
		want(t, 2, "as2org")
	dtia(t, "graph", "import", path, "--break-cycles", "--siblings",
		tempFile(t, "orgs.txt", offlineOrgs), "--tier1", "1", "-o", out, "--json").
		compacted(t).
		want(t, 0, `"broken":[{"from":3,"to":1,"rel":"p2c"}],"fewest":true,"siblings":[{"from":4,"to":6,"rel":"p2c"}]`)
	dtia(t, "graph", "check", out).want(t, 0, "(3 p2c, 1 p2p, 0 p2pbkup, 1 p2patt)", "Tier 1: 1\n")
}

func TestGraphImportWarnsOfALostWayUp(t *testing.T) {
	// The only link on both cycles is the one from AS2 to AS3.
	path := tempFile(t, "g.txt", "# dtia:tier1 1\n1|2|-1\n2|3|-1\n3|4|-1\n3|5|-1\n4|2|-1\n5|2|-1\n")
	dtia(t, "graph", "import", path, "--break-cycles").
		want(t, 0, "the fewest possible: 1\n  2|3|p2c", "way up to tier 1 from 3 of the ASes")
}

func TestGraphExport(t *testing.T) {
	path := tempFile(t, "g.txt", "# dtia:tier1 2\n# dtia:endpoint 1 h:1\n2|1|-1\n2|3|0\n")
	for name, want := range map[string]string{
		"g.json": `{"region":"","sequence":0,"announce_stubs":false,` +
			`"ases":[{"as":1,"endpoint":"h:1"},{"as":2,"tier1":true},{"as":3}],` +
			`"links":[{"from":2,"to":1,"rel":"p2c"},{"from":2,"to":3,"rel":"p2p"}]}` + "\n",
		"g.dot": "digraph region {\n  AS1;\n  AS2 [peripheries=2];\n  AS3;\n  AS2 -> AS1;\n  AS2 -> AS3 [dir=none, " +
			"constraint=false, style=dashed];\n}\n",
		"g.mmd": "flowchart TD\n  AS1\n  AS2[[AS2]]\n  AS3\n  AS2 --> AS1\n  AS2 -.- AS3\n",
		"g.txt": "# provider|customer|-1 or peer|peer|0\n# inferred clique: 2\n# dtia:endpoint 1 h:1\n2|1|-1\n2|3|0\n",
	} {
		out := filepath.Join(t.TempDir(), name)
		dtia(t, "graph", "export", path, "-o", out).want(t, 0)
		if got, err := os.ReadFile(out); string(got) != want {
			t.Errorf("%s: error %v, got\n%s", name, err, got)
		}
	}
	dtia(t, "graph", "export", path, "--format", "svg").want(t, 2, "not an export format")
	dtia(t, "graph", "export", path, "-o", filepath.Join(t.TempDir(), "absent", "g")).want(t, 2, "cannot write")
}
