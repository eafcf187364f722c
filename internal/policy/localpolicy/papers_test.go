package localpolicy

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/policy/pathvector"
	"github.com/dtia-routing/dtia/region"
)

// load reads a graph whose rows are parted by spaces, and a policy file's text.
func load(tb testing.TB, graph, text string) (*Policy, error) {
	tb.Helper()
	g, err := region.Read(strings.NewReader(strings.ReplaceAll(graph, " ", "\n")), "graph")
	if err != nil {
		tb.Fatal(err)
	}
	path := filepath.Join(tb.TempDir(), "policy.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return Load(path, g)
}

// Each example routes to AS9. Its outcome is the lowest AS's path, unless some order oscillates.
func TestWorkedExamples(t *testing.T) {
	const (
		twoProviders = "1|2|p2p 1|9|p2c 2|9|p2c"
		twoCustomers = "1|2|p2p 9|1|p2c 9|2|p2c"
		figure5      = "1|9|p2c 2|9|p2c 1|2|p2c 2|3|p2c 3|4|p2c 4|5|p2c 5|9|p2c 1|3|p2p"
		figure5Prefs = `{asn=1, local_pref={2=400}}, {asn=2, local_pref={3=400}}`
		backups      = "1|2|p2pbkup 3|1|p2c 4|2|p2c 3|4|p2p 3|9|p2c"
	)
	for _, example := range []struct{ name, graph, model, ases, violated, outcome string }{
		{"Gao-Rexford figure 2", twoProviders, "guideline-a",
			`{asn=1, local_pref={2=400}}, {asn=2, local_pref={1=400}}`, "guideline-a", "oscillates"},
		{"Gao-Rexford figure 5", figure5, "guideline-b", figure5Prefs, "assumption-p", "oscillates"},
		{"figure 5 under guideline A", figure5, "guideline-a", figure5Prefs, "", "[AS1 AS2 AS3 AS4 AS5 AS9]"},
		{
			"two peerings in a row break guideline B", "1|9|p2c 1|2|p2c 2|3|p2p 3|1|p2p 3|4|p2c 4|5|p2c 5|9|p2c " +
				"2|6|p2c 6|7|p2c 7|8|p2c 8|10|p2c 10|9|p2c",
			"guideline-b", `{asn=1, local_pref={2=400}}`, "assumption-p", "oscillates",
		},
		{"a backup link is idle", backups, "guideline-c", `{asn=1, local_pref={3=0}}`, "", "[AS1 AS3 AS9]"},
		{"a backup link takes over", "1|2|p2pbkup 4|2|p2c 3|4|p2p 3|9|p2c",
			"guideline-c", "", "", "[AS1 AS2 AS4 AS3 AS9]"},
		{"Shao-Gao figure 4a", twoProviders, "flexiblerc", `{asn=1, local_pref={peers=400}}`, "", "[AS1 AS2 AS9]"},
		{"Shao-Gao figure 13a", twoCustomers, "peerboost", `{asn=2, export=[{from=9, to=1}]}`, "", "[AS1 AS2 AS9]"},
		{"Shao-Gao figure 13b", twoCustomers, "peerboost",
			`{asn=2, export=[{from=9, to=1}]}, {asn=1, export=[{from=9, to=2}]}`, "gu-cycle", "oscillates"},
		{"13b with backup steps", twoCustomers, "peerboost",
			`{asn=2, export=[{from=9, to=1, backup=true}]}, {asn=1, export=[{from=9, to=2, backup=true}]}`,
			"", "[AS1 AS9]"},
		{
			"a peer whose routes go on as preferred is a DP peer", "1|2|p2c 2|3|p2p 3|1|p2c 1|9|p2c 3|9|p2c",
			"peerboost", `{asn=1, local_pref={2=400}}, {asn=2, export=[{from=3, to=1}]}, {asn=3, local_pref={1=400}}`,
			"gd-cycle", "oscillates",
		},
		{"Shao-Gao figure 18", "1|2|p2patt 2|3|p2patt 3|5|p2c 5|4|p2p 4|1|p2c 1|9|p2c", "siblings",
			`{asn=5, export=[{from=4, to=3}]}`, "gd-cycle", "[AS1 AS9]"},
		{"upstream above a customer", "1|2|p2p 9|2|p2c 1|3|p2c", "peerboost",
			`{asn=2, export=[{from=9, to=1}]}, {asn=1, upstream_pref={2=300}}`, "import-rule", "[AS1 AS2 AS9]"},
	} {
		t.Run(example.name, func(t *testing.T) {
			p, err := load(t, example.graph, fmt.Sprintf("model = %q\nas = [%s]", example.model, example.ases))
			if err != nil {
				t.Fatal(err)
			}
			violated := ""
			for _, c := range p.Check() {
				if !c.Holds() {
					violated += c.Name
				}
			}
			to, _ := p.g.Index(9)
			out, _ := pathvector.Run[Route](t.Context(), p.g, p, to, pathvector.Together(p.g))
			outcome := fmt.Sprint(out.Paths[0].ASNs(p.g))
			for rng, run := rand.New(rand.NewPCG(1, 1)), 0; run < 100 && out.Stable; run++ {
				out, _ = pathvector.Run[Route](t.Context(), p.g, p, to, pathvector.Shuffled(rng, p.g))
			}
			if out.Period > 0 {
				outcome = "oscillates"
			}
			if violated != example.violated || outcome != example.outcome {
				t.Errorf("violates %q and %s; want %q and %s", violated, outcome, example.violated, example.outcome)
			}
		})
	}
}

const small = "1|2|p2p 3|1|p2c 4|1|p2c 1|5|p2c 1|6|p2patt 6|7|p2p"

func TestLoadNamesWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		``:            "set it to one of guideline-a",
		`version = 2`: "has version 2",
		"model='siblings'\n[[as]]\nasn=1\n[[as]]": "toml:4: [[as]] number 2: asn is missing",
		`{asn=8}`:                                                   "AS8 is not in the graph",
		`{asn=1}, {asn="AS1"}`:                                      "number 2: AS1 has an earlier entry",
		`{asn=1, localpref={2=1}}`:                                  "did you mean",
		`{asn=1, local_pref={7=1}}`:                                 "AS7 is not a neighbour of AS1",
		`{asn=1, local_pref={6=1}}`:                                 "AS6 is a sibling of AS1",
		`{asn=1, local_pref={2=-1}}`:                                "is not between",
		`{asn=1, local_pref={peer=1}}`:                              "nor customers, peers or providers",
		`{asn=1, upstream_pref={3=1}}`:                              "only a peer",
		`{asn=1, export=[{to=2}]}`:                                  "two different neighbours",
		`{asn=1, local_pref={2=1, AS2=1}}`:                          "AS2 stands twice",
		`{asn=1, export=[{from=3, to=4}]}`:                          "AS3 is a provider of AS1, and only a peer",
		`{asn=1, preferred_siblings=[6,6]}`:                         "AS6 stands twice",
		"model='flexiblerc'\nas=[{asn=1, export=[{from=3, to=2}]}]": "need the model peerboost",
	} {
		if strings.HasPrefix(text, "{") {
			text = "model='siblings'\nas=[" + text + "]"
		}
		_, err := load(t, small, text)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "policy.toml") {
			t.Errorf("%s: error %v, want %q", text, err, want)
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add("model='siblings'\n[[as]]\nasn=1\nlocal_pref={2=400, providers=5}\nupstream_pref={2=7}\n" +
		"preferred_siblings=[6]\nexport=[{from=7, to=2, backup=true}]")
	f.Add("model='guideline-c'\n[[as]]\nasn='AS6'\nlocal_pref={1=400}")
	f.Fuzz(func(t *testing.T, text string) {
		if p, err := load(t, small, text); err == nil && safe(p.Check()) {
			if out, _ := pathvector.Run[Route](t.Context(), p.g, p, 0, pathvector.Together(p.g)); !out.Stable {
				t.Error("a policy passes the checks and does not settle")
			}
		}
	})
}
