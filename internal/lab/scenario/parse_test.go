package scenario

import (
	"errors"
	"io/fs"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

var everyStep = []string{
	"down 1 2", "up 1 2", "down 1@ripe 1@arin", "cut 2 1", "loss 1 2 0.5%", "delay 1 2 50ms", "delay 1 2 0s " +
		"jitter 10ms",
	"mtu 1 2 1280", "mtu 1 2 off", "flap 1 2 3 200ms", "partition 1 2", "heal", "crash 1", "crash 1 wipe", "start 1",
	"pause 1 2s", "drain 1", "drain 1 2", "undrain 1", "undrain 1 2", "distributor down", "distributor up",
	"publish next version.txt", `publish "v#2.txt"`, "wait 1m30s", "settle",
	"expect reach 1 2", "expect unreachable 1 2",
	"expect first-hops 1 2 = 2 3", "expect first-hops 1 2 =", "expect packets <= 0", "expect exact",
	"expect updates <= 0",
	"expect delivered 1 2", "expect dropped 1 2", "expect ip 1 2",
	"flow 1 2", "flow 1 2 50 size 1200 ipv6", "expect lost <= 0", "expect gap <= 1.5s", "traffic", "expect carried",
}

func TestStepsPrintAsWritten(t *testing.T) {
	seen := map[Op]bool{}
	for _, line := range everyStep {
		s, err := ParseStep(line)
		if err != nil || s.String() != line {
			t.Errorf("%q came back as %q, %v", line, s, err)
		}
		seen[s.Op] = true
	}
	if len(seen) != len(syntaxes) {
		t.Errorf("the test covers %d of %d steps", len(seen), len(syntaxes))
	}
}

func TestOtherSpellings(t *testing.T) {
	for line, want := range map[string]string{
		"  DOWN\tAS1\u00a0as2 # why\r":   "down 1 2",
		"Expect First-Hops 1 1.10=3,2,3": "expect first-hops 1 65546 = 2 3",
		"expect packets<=5":              "expect packets <= 5",
		"loss 1 2 10 %":                  "loss 1 2 10%",
		"loss 1 2 0":                     "loss 1 2 0%",
		"flap 1 2 3":                     "flap 1 2 3 1s",
		"Publish 'V 2,b=c.txt' # next":   "publish V 2,b=c.txt",
	} {
		if s, err := ParseStep(line); err != nil || s.String() != want {
			t.Errorf("%q read as %q, %v; want %q", line, s, err, want)
		}
	}
}

func FuzzParseStep(f *testing.F) {
	for _, line := range everyStep {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		s, err := ParseStep(line)
		if err != nil {
			return
		}
		if again, err := ParseStep(s.String()); err != nil || !reflect.DeepEqual(again, s) {
			t.Errorf("%q printed as %q, which reads as %q, %v", line, s, again, err)
		}
	})
}

// tree returns a graph from pairs of a provider and its customer.
func tree(t *testing.T, pairs ...region.ASN) *region.Graph {
	t.Helper()
	var arcs []region.Arc
	for i := 0; i < len(pairs); i += 2 {
		arcs = append(arcs, region.Arc{From: pairs[i], To: pairs[i+1], Rel: region.P2C})
	}
	g, err := region.New(region.Header{}, arcs)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

// parse reads a scenario on 1-2, 1-3, 2-4. Version v2 swaps AS 4 for AS 5.
func parse(t *testing.T, text string) (*Script, error) {
	t.Helper()
	return Parse(strings.NewReader(text), "dir/s", tree(t, 1, 2, 1, 3, 2, 4), func(path string) (*region.Graph, error) {
		switch filepath.ToSlash(path) {
		case "dir/v2":
			return tree(t, 1, 2, 1, 3, 2, 5), nil
		case "dir/cycle":
			return tree(t, 1, 2, 2, 3, 3, 1), nil
		}
		return nil, fs.ErrNotExist
	})
}

func TestBadScenariosNameLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"# nothing\n":                         "dir/s: the scenario has no steps",
		"\ndwon 1 2":                          `dir/s:2: unknown step "dwon"; did you mean "down"?`,
		"expect":                              `unknown step "expect"; the steps are`,
		"down 1":                              "an AS is missing; the form is: down A B",
		"down 1 2 3":                          `unexpected "3"`,
		"down 1 9":                            "AS9 is not in the graph",
		"down 2 3":                            "the graph has no link 2-3",
		"flow 1 2 0":                          "from 1 to 20000",
		"flow 1 2 ipv6 5":                     "unexpected",
		"expect lost <= 0":                    "needs a flow",
		"down 1@ripe 2":                       "needs its region",
		"loss 1 2 0.5":                        "not a percentage",
		"loss 1 2 NaN%":                       "not a percentage",
		"wait 5":                              "not a time",
		"mtu 1 2 576":                         "from 1280",
		"expect reach 1 1":                    "AS1 stands twice",
		"expect packets 5":                    `"<=" is missing`,
		"expect first-hops 1 2 = 9":           "AS9 is not in the graph",
		"publish":                             "a file name is missing",
		"publish v9":                          "dir/s:1: file does not exist",
		"publish cycle":                       "dir/s:1: cycle: ",
		"crash 5\npublish v2":                 "dir/s:1: AS5 is not in version 1",
		"publish v2\ncrash 4":                 "dir/s:2: AS4 is not in version 2",
		"distributor down\npublish v2":        "dir/s:2: cannot publish while the distributor is down",
		"settle\n" + strings.Repeat("x", 2e6): "dir/s:2: ",
		strings.Repeat("publish v2\n", 1001):  "dir/s:1001: more than 1000 graphs",
	} {
		if _, err := parse(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
	if _, err := ParseStep(" # only this"); !errors.Is(err, ErrNoStep) {
		t.Errorf("a comment gave %v", err)
	}
}

func TestStepsMayNameWhatOtherVersionsHold(t *testing.T) {
	if _, err := parse(t, "expect unreachable 1 5\ndown 2 5\npublish .\\v2\nup 2 4\ncrash 5"); err != nil {
		t.Error(err)
	}
}

func TestFilesAsWindowsSavesThem(t *testing.T) {
	const text = "down 1 2\r\n\r\n# é\r\nexpect exact"
	utf16 := []byte{0xff, 0xfe}
	for _, r := range text {
		utf16 = append(utf16, byte(r), 0)
	}
	for _, file := range []string{"\ufeff" + text, string(utf16), strings.ReplaceAll(text, "é", "\xe9")} {
		s, err := parse(t, file)
		if err != nil || s.String() != "down 1 2\nexpect exact\n" || s.Steps[1].Line != 4 {
			t.Errorf("%q read as %q, %v", file, s, err)
		}
	}
}

func TestSemicolonsPartSteps(t *testing.T) {
	steps, err := ParseSteps("down 1 2;; crash 3 # not; this\nheal;", "")
	if got := (&Script{Steps: steps}).String(); err != nil || got != "down 1 2\ncrash 3\nheal\n" {
		t.Errorf("got %q, %v", got, err)
	}
	_, err = ParseSteps(`heal; publish "a;b"; heal`, "dir")
	if err == nil || !strings.Contains(err.Error(), "dir/a;b") {
		t.Errorf("a quoted name gave %v", err)
	}
}
