package importer

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

func table(paths ...string) (text string) {
	for _, path := range paths {
		text += fmt.Sprintf("TABLE_DUMP2|1|B|192.0.2.1|%s|192.0.2.0/24|%s|IGP|192.0.2.1|0|0||NAG||\n",
			strings.Fields(path)[0], path)
	}
	return text
}

// In observed, 1 and 2 are tier 1, and 1>10, 2>20, 20>30, 30>40 and 2>21.
var observed = table("10 1 2 20 30 40", "10 1 2 21", "10 1 2 22", "20 2 1 10", "20 2 1 11", "20 2 1 12")

func aspas(entries string) string { return `{"aspas": [` + entries + `]}` }

func files(t *testing.T, contents ...string) (paths []string) {
	t.Helper()
	for _, content := range contents {
		path := filepath.Join(t.TempDir(), "input")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		paths = append(paths, path)
	}
	return paths
}

// imported returns the graph's text, after checking that it reads back.
func imported(t *testing.T, o Options, paths ...string) (string, *Result) {
	t.Helper()
	if o.Private == "" {
		o.Private = PrivateAuto
	}
	o.GraphFormat = region.FormatAuto
	r, err := Read(t.Context(), paths, o)
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	if err := r.WriteText(&text, r.Graph); err != nil {
		t.Fatal(err)
	}
	again, err := region.Read(strings.NewReader(text.String()), "output")
	if err != nil || !region.Diff(r.Graph, again).Empty() {
		t.Fatalf("the text reads back as another graph, or %v", err)
	}
	return text.String(), r
}

func TestLocalASWarnsOfSeveralDumps(t *testing.T) {
	for warnings, inputs := range [][]string{{observed, "1|2|0\n"}, {observed, table("20 30")}} {
		if _, r := imported(t, Options{LocalAS: 7}, files(t, inputs...)...); len(r.Warnings) != warnings {
			t.Errorf("got %q, want %d warnings", r.Warnings, warnings)
		}
	}
}

func TestMerging(t *testing.T) {
	const (
		registered = "aut-num: AS30\nimport: from AS20 accept AS20\nexport: to AS20 announce AS30\n"
		signed     = `{"customer": "AS20", "providers": ["AS2", "AS30"]}`
	)
	for name, c := range map[string]struct {
		options       Options
		inputs, lines []string
	}{
		"paths alone": {
			inputs: []string{observed}, lines: []string{"# inferred clique: 1 2", "1|2|0|bgp:6", "20|30|-1|bgp:1"},
		},
		"RPSL alone":      {inputs: []string{registered}, lines: []string{"20|30|0|rpsl:1"}},
		"paths over RPSL": {inputs: []string{registered, observed}, lines: []string{"20|30|-1|bgp:1,!rpsl:1"}},
		"ASPA over paths": {
			inputs: []string{observed, registered, aspas(signed)}, lines: []string{"30|20|-1|aspa,!bgp:1,!rpsl:1"},
		},
		"file over ASPA": {
			inputs: []string{"20|30|p2pbkup\n", observed, aspas(signed)},
			lines:  []string{"20|30|p2pbkup|file,!aspa,!bgp:1"},
		},
		"the later file wins": {
			inputs: []string{"1|2|0\n2|3|0\n# dtia:endpoint 1 a:1\n", "1|2|-1\n# dtia:tier1 1 3\n"},
			lines:  []string{"1|2|-1|file,!file", "2|3|0|file", "# dtia:endpoint 1 a:1", "# inferred clique: 1 3"},
		},
		"an ASPA denies the rest": {
			inputs: []string{observed, aspas(`{"customer": "AS30", "providers": ["AS0"]}`)},
			lines:  []string{"20|30|0|aspa,!bgp:1"},
		},
		"ASPAs name each other": {
			inputs: []string{aspas(`{"customer": 1, "providers": [2]}, {"customer": 2, "providers": [1]}`)},
			lines:  []string{"1|2|p2patt|aspa"},
		},
		"mutual transit on a cycle": {
			inputs: []string{aspas(`{"customer": 1, "providers": [2, 3]}, {"customer": 2, "providers": [1]},
				{"customer": 3, "providers": [2]}`)},
			lines: []string{"2|1|-1|cycle,!aspa", "3|1|-1|aspa", "2|3|-1|aspa"},
		},
		"a cycle costs its weakest link": {
			inputs: []string{observed, "40|20|-1\n", aspas(`{"customer": 40, "providers": [30]}`)},
			lines:  []string{"40|20|-1|file", "30|40|-1|aspa,bgp:1", "20|30|0|cycle,!bgp:1"},
		},
		"tier 1 has no provider": {
			inputs: []string{observed, aspas(`{"customer": 1, "providers": [2]}`)},
			lines:  []string{"# inferred clique: 2"},
		},
		"route server": {
			Options{RouteServers: []region.ASN{30}}, []string{observed, registered},
			[]string{"20|40|-1|bgp:1", "!|30|"},
		},
		"own router": {
			Options{LocalAS: 5}, []string{observed}, []string{"10|5|-1|bgp:3", "20|5|-1|bgp:3"},
		},
		"iBGP": {
			inputs: []string{"TABLE_DUMP2|1|B|192.0.2.1|5|192.0.2.0/24|6|IGP|192.0.2.1|100|0||NAG||\n"},
			lines:  []string{"5|6|0|bgp:1"},
		},
		"a few private ASes": {
			inputs: []string{observed + table("10 1 13 64512")}, lines: []string{"1|13|-1|bgp:1", "!64512"},
		},
		"a private network": {inputs: []string{table("64512 64513")}, lines: []string{"64512|64513|0|bgp:1"}},
		"private ASes kept": {
			Options{Private: PrivateKeep}, []string{observed + table("20 2 1 64512")}, []string{"1|64512|-1|bgp:1"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			text, r := imported(t, c.options, files(t, c.inputs...)...)
			for _, line := range c.lines {
				absent, unwanted := strings.CutPrefix(line, "!")
				if unwanted && strings.Contains(text, absent) || !unwanted && !strings.Contains(text, "\n"+line+"\n") {
					t.Errorf("want %s in\n%s", line, text)
				}
			}
			if _, err := r.Graph.Hierarchy(); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestLoneGraphFileHasNoEvidence(t *testing.T) {
	text, r := imported(t, Options{}, files(t, "Source: a registry\n3|1|-1|bgp\n1|2|-1\n2|3|-1\n")...)
	if want := "# provider|customer|-1 or peer|peer|0\n1|2|-1\n3|1|-1\n2|3|-1\n"; text != want || !r.Lone {
		t.Errorf("got\n%s", text)
	}
}

func TestRefusals(t *testing.T) {
	o := Options{Private: PrivateAuto, GraphFormat: region.FormatAuto}
	for want, paths := range map[string][]string{
		"input:2: link 1-2 has two relationships": files(t, observed, "1|2|0\n1|2|-1\n"),
		"it holds no aut-num or as-set objects":   files(t, "route: 192.0.2.0/24\norigin: AS1\n"),
		"absent: no such file":                    {"absent"},
		"only one of the files":                   {"-", "-"},
	} {
		if _, err := Read(t.Context(), paths, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Read(ctx, files(t, observed), o); !errors.Is(err, context.Canceled) {
		t.Errorf("after cancelling: %v", err)
	}
}

func TestOrderOfFilesDoesNotMatter(t *testing.T) {
	paths := files(t, observed, table("40 30 21 2 1"), aspas(`{"customer": 2, "providers": [40]}`), "21|22|p2patt\n",
		"aut-num: AS22\nimport: from AS-UP accept ANY\n", "as-set: AS-UP\nmembers: AS40, AS10\n")
	first, _ := imported(t, Options{}, paths...)
	slices.Reverse(paths)
	if second, _ := imported(t, Options{}, paths...); first != second {
		t.Errorf("got\n%s\nand\n%s", first, second)
	}
}
