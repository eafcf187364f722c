package region_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

var spellings = map[string]string{
	"as-rel":          "1|2|-1\n2|3|0\n",
	"fourth column":   "1|2|-1|bgp\n2|3|0|bgp,mlp",
	"names":           "2|1|C2P\n3|2|p2p\n",
	"AS prefixes":     "AS1|as2|-1\n0.2|003|0\n",
	"repeats":         "1|2|-1\n2|3|0\n3|2|0\n2|1|c2p\n",
	"padding":         "\n 1 | 2 |\u00a0-1 # why\n||\n2|3|0|\n# end",
	"Windows":         "\ufeff1|2|-1\r\n2|3|0\r\n",
	"heading":         "provider|customer|rel\n1|2|-1\n2|3|0\n",
	"numbered head":   "as1,as2,rel\n1,2,p2c\n2,3,0,\"bgp,mlp\"\n",
	"spreadsheet":     "sep=;\n\"# a, b\";;\n\"1\";\"2\";\"p2c\"\n;;\n2;3;0\n",
	"spaces":          "1\t2  p2c\n2 3 0 a,b,c\n",
	"commas, spaces":  "1 , 2 , p2c\n2, 3, p2p\n",
	"typeset minus":   "1|2|\u22121\n2|3|0\n",
	"prose":           "# DTIA: a test\n# dtia\n1|2|-1\n2|3|0\n",
	"title":           "Links of 2026, made 12:00\n\nfrom,to,rel\n1,2,p2c\n2,3,0\n",
	"row numbers":     ",a,b,c\n0,1,2,p2c\n1,2,3,0\n",
	"other order":     "note;rel;to;from\n\"rack #4; left\";p2c;2;1\n;0;3;2\n",
	"source last":     "as1|as2|rel|source\n1|2|-1|bgp\n2|3|0|bgp\n",
	"provider first":  "provider,customer,rel\n1,2,-1\n2,3,0\n",
	"customer first":  "customer|provider|rel\n2|1|-1\n2|3|0\n",
	"customer, p2c":   "rel,customer,provider\np2c,2,1\np2p,2,3\n",
	"customer, c2p":   "customer,provider,rel\n2,1,c2p\n2,3,0\n",
	"AS and a space":  "AS 1 AS 2 p2c\nAS 2|as\u00a03|0\n",
	"old, both ways":  "2 1 -1\n1 2 1\n2 3 0\n3 2 0\n",
	"old, by legend":  "#   <relationship> is -1 if AS1 is a customer of AS2,\n2 1 -1\n2 3 0\n",
	"old, only ones":  "1 2 1\n2 3 0\n",
	"old, in columns": "2,1,-1\n1,2,1\n2,3,0\n",
}

func TestSpellingsOfOneGraph(t *testing.T) {
	want := describe(must(region.New(region.Header{}, []region.Arc{{From: 1, To: 2, Rel: region.P2C}, {
		From: 2, To: 3, Rel: region.P2P,
	}})))
	for name, text := range spellings {
		if g, err := parse(text); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := describe(g); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func TestAsdot(t *testing.T) {
	for text, want := range map[string]region.ASN{
		"1|1.10|0": 65546, "1|1.0|0": 65536, "1|AS3.333|0": 196941, "3333|3.333|0": 196941, "1.10|3.333|0": 196941,
	} {
		if g, err := parse(text); err != nil || !g.Has(want) {
			t.Errorf("%q: error %v, want %v", text, err, want)
		}
	}
}

func TestSignIsNeverGuessed(t *testing.T) {
	for _, text := range []string{
		"1 2 -1\n", "1,2,-1\n2,3,0\n", "1\t2\t-1\n", "1;2;-1\n",
		"# inferred clique: 1\n1 2 -1\n",
		"1 2 -1\n3|4|-1\n",
		"# -1 if AS1 is a customer of AS2\n1|2|-1\n",
	} {
		_, err := parse(text)
		wantError(t, err, "g.txt:", "--graph-format as-rel if", "--graph-format as-rel-old")
		for format, want := range map[region.Format]region.Rel{
			region.FormatASRel: region.P2C, region.FormatOld: region.C2P,
		} {
			if got, _ := must(parse(text, region.WithFormat(format))).Rel(1, 2); got != want {
				t.Errorf("%q as %s: got %v, want %v", text, format, got, want)
			}
		}
	}
}

var refusals = map[string]string{
	"1|2|0\n1|3.333|-1\n":                              `g.txt:2: "3.333" could be asdot or a plain number`,
	"174.0|3333.0|0\n":                                 `g.txt:1: "174.0" could be asdot or a plain number`,
	"1|2|0\n#N/A|3|0\n":                                "g.txt:2: #N/A is a spreadsheet's error value",
	"x|y|p2c\n1|2|0\n":                                 `g.txt:1: "x" is not an AS number`,
	"customer,provider,rel\n1,2,p2c\n3,4,c2p\n":        "g.txt:3: the header calls the first AS the customer",
	"1|10|-1\n10|11|1\n":                               "pass --graph-format problink",
	"1 10 -1\n10 11 1\n":                               "pass --graph-format problink",
	"<graphml>\n<key id='a' for='edge'/>":              "g.txt: this is GraphML",
	"<?xml version='1.0'?>\n<gexf>":                    "g.txt: this is GEXF",
	"digraph G {\n1 -> 2\n}":                           "g.txt:1: this is Graphviz DOT",
	"graph [\nnode [\nid 1\n":                          "g.txt:1: this is GML",
	"*Vertices 3\n1 2 0\n":                             "g.txt:1: this is a Pajek network",
	"TABLE_DUMP2|1|B|192.0.2.1|1":                      "g.txt:1: this is the output of bgpdump",
	"\x38\x7a\x7a\x10\x00\x0d\x00\x01\x00\x00\x00\x08": "g.txt: this is an MRT dump",
	"":                    "g.txt: there is no link",
	"# only this\n":       "g.txt: there is no link",
	"1|2|0\n1|3\n":        "g.txt:2: \"1 3\" has 2 of a link's 3 columns",
	"1|2|0\n1|3|-":        `g.txt:2: "-" is not a relationship`,
	"1|2|peer\n":          `g.txt:1: "peer" is not a relationship`,
	"AS1|AS2|peer\n3|4|0": `g.txt:1: "peer" is not a relationship`,
	"x|2|0\n":             `g.txt:1: "x" is not an AS number`,
	"1|2|0\na|b|rel\n":    `g.txt:2: "a" is not an AS number`,
	"0|2|0\n":             `g.txt:1: "0" is not an AS number`,
	"1|4294967298|0\n":    `g.txt:1: "4294967298" is not an AS number`,
	"1||2|0\n":            `g.txt:1: "" is not an AS number`,
	"1|1|0\n":             "g.txt:1: AS1 is linked to itself",
	"1|2|-1\n\n2|1|-1\n": "g.txt:3: link 1-2 has two relationships: here AS2 is the provider of AS1, " +
		"but on line 1 AS1 is the provider of AS2",
	"1|2|-1\n2|1|1\n":                            "g.txt:2: as-rel has no relationship 1 or 2",
	"1 2 -1\n3 4 1\n":                            "g.txt:1: without bars",
	"1 2 -1\n3 4 2\n":                            "g.txt:1: without bars",
	"1|2|-1\n3 4 1\n":                            "g.txt:1: between bars",
	"<!DOCTYPE html>\n":                          "g.txt: this is an HTML",
	`{"ases": [1, 2]}`:                           "g.txt:1: this is JSON",
	"# input clique: x\n":                        `g.txt:1: "x" is not an AS number`,
	"# dtia:endpont 1 h:1":                       `g.txt:1: "dtia:endpont" is not a directive`,
	"# dtia:endpoint 1":                          "g.txt:1: write this directive as '# dtia:endpoint AS HOST:PORT'",
	"# dtia:endpoint 1 h":                        `g.txt:1: "h" is not an endpoint`,
	"# dtia:endpoint 1 h:65536":                  "the port must be",
	"1|2|0\n# dtia:endpoint 3 h:1":               "g.txt:2: AS3 has an endpoint but no link",
	"# dtia:region a/b":                          "not a region name",
	"# dtia:sequence -1":                         "not a version number",
	"# dtia:announce-stubs maybe":                "true or false",
	"#dtia:region a\n#dtia:region b":             "g.txt:2: dtia:region has another value on line 1",
	"#dtia:endpoint 1 h:1\n#dtia:endpoint 1 h:2": "g.txt:2: AS1 has another endpoint on line 1",
}

func TestRefusals(t *testing.T) {
	for text, want := range refusals {
		_, err := parse(text)
		wantError(t, err, want)
	}
	_, err := parse("1|2|0", region.WithFormat("new"))
	wantError(t, err, "not a graph format")
}

const directiveText = `# input clique: 2 1 99
# dtia:region lab
#DTIA: sequence 7
# dtia:announce-stubs
# dtia:as 9
# dtia:endpoint AS1 [2001:db8::1]:4790 # the hub
"# dtia:endpoint 9 nine.example:1",,
1|2|0
`

func TestDirectives(t *testing.T) {
	want := "{Region:lab Sequence:7 Tier1:[AS1 AS2] Endpoints:map[AS1:[2001:db8::1]:4790 AS9:nine.example:1] " +
		"AnnounceStubs:true} [AS1 AS2 AS9] [{AS1 AS2 p2p}]"
	if got := describe(must(parse(directiveText))); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestDirectiveAfterALink(t *testing.T) {
	g := must(parse("1|10|-1 # dtia:endpoint 10 h:10\n1|11|-1|bgp # dtia:endpoint 11 h:11\n1|12|0 # why\n"))
	if got := fmt.Sprint(g.Header().Endpoints); got != "map[AS10:h:10 AS11:h:11]" {
		t.Errorf("got %s", got)
	}
}

func TestProbLink(t *testing.T) {
	g := must(parse("1|10|-1\n10|11|1\n1|2|0\n", region.WithFormat(region.FormatProbLink)))
	if got, want := describe(g), describe(must(parse("1|10|p2c\n10|11|p2patt\n1|2|p2p\n"))); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestFlaws(t *testing.T) {
	for text, want := range map[string][]string{
		"# input clique: 9\n1|2|0\n2|1|0\n1|2|-1\n3|3|0\n": {"1 absent_tier1 0",
			"3 duplicate 2", "4 conflict 2", "5 self_loop 0"},
		"1 2 -1\n2 1 1\n2 1 1\n": {"3 duplicate 1"},
	} {
		var got []string
		g := must(parse(text, region.WithFlaws(func(f region.Flaw) {
			got = append(got, fmt.Sprint(f.Line, " ", f.Kind, " ", f.FirstLine))
		})))
		slices.Sort(got)
		if !slices.Equal(got, want) || g.Len() != 2 {
			t.Errorf("%q: got %q and %d ASes, want %q and 2", text, got, g.Len(), want)
		}
	}
}

func TestTextRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for i := range uint64(200) {
		g := sign(t, randomGraph(rng), i+1).Graph()
		var text strings.Builder
		if err := g.WriteText(&text); err != nil {
			t.Fatal(err)
		}
		// Padding sends every line past the fast path.
		for _, text := range []string{text.String(), strings.ReplaceAll(text.String(), "|", " | ")} {
			if got := describe(must(parse(text))); got != describe(g) {
				t.Fatalf("got %s\nwant %s", got, describe(g))
			}
		}
	}
}

func TestReadSigned(t *testing.T) {
	s := sign(t, must(parse(directiveText)), 3)
	var packed bytes.Buffer
	z := gzip.NewWriter(&packed)
	_, _ = z.Write(s.Bytes())
	z.Close()
	for _, data := range []string{string(s.Bytes()), packed.String()} {
		if got := describe(must(parse(data))); got != describe(s.Graph()) {
			t.Errorf("got %s", got)
		}
	}
	_, err := parse(string(s.Bytes()[:len(s.Bytes())-1]))
	wantError(t, err, "g.txt: ", "truncated")
}

// endless yields lines without end.
type endless struct {
	line func(b []byte, n int) []byte
	n    int
}

func (e *endless) Read(p []byte) (int, error) {
	b := p[:0]
	for ; len(b)+32 < len(p); e.n++ {
		b = e.line(b, e.n)
	}
	return len(b), nil
}

func TestLimitsEndAnEndlessStream(t *testing.T) {
	if testing.Short() {
		t.Skip("reads up to the limits")
	}
	_, err := region.Read(
		&endless{line: func(b []byte, n int) []byte { return fmt.Appendf(b, "%d|%d|0\n", 2*n+1, 2*n+2) }}, "g")
	wantError(t, err, "g:1000001: ", "limit of 2000000 ASes")
	_, err = region.Read(&endless{line: func(b []byte, _ int) []byte { return append(b, "1|2|0\n"...) }}, "g")
	wantError(t, err, "g:20000001: ", "limit of 20000000 links")
}

func FuzzRead(f *testing.F) {
	f.Add(directiveText)
	for _, text := range spellings {
		f.Add(text)
	}
	for text := range refusals {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		g, err := parse(text)
		if err != nil {
			wantError(t, err, "g.txt:")
			return
		}
		var written strings.Builder
		if err := g.WriteText(&written); err != nil {
			t.Fatal(err)
		}
		if again := must(parse(written.String())); describe(again) != describe(g) {
			t.Errorf("got %s, then %s", describe(g), describe(again))
		}
	})
}
