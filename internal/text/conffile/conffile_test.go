package conffile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

type sample struct {
	Version int      `toml:"version"`
	Listen  string   `toml:"listen"`
	Faults  bool     `toml:"faults"`
	Peers   []string `toml:"peers"`
	Kernel  *struct {
		Protocol uint8 `toml:"protocol"`
	} `toml:"kernel"`
	Hosts []struct {
		Port int `toml:"port"`
	} `toml:"host"`
}

func load(t *testing.T, text string) (s sample, err error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "c.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return s, Load(path, &s)
}

var refusals = map[string]string{
	"version = 2":              "has version 2",
	"version = '1'":            "c.toml:1: version must be a whole number, without quotes",
	"faults = 'true'":          "faults must be true or false, without quotes",
	"listen = 4179":            "listen must be text in quotes",
	"peers = 'a'":              "peers must be a list in square brackets, each item text in quotes",
	"peers = [\n'a',\n3]":      "c.toml:3: peers must be a list",
	"kernel = 3":               "kernel must be a table",
	"[[kernel]]":               "kernel must be a table",
	"[kernel]\nprotocol = 300": "c.toml:2: kernel.protocol must be a whole number from 0 to 255",
	"[[host]]\nport = '1'":     "c.toml:2: host.port must be a whole number",
	"faults = True":            `in "faults = True"; text needs quotes, and true and false are in lower case`,
	"listen = 192.0.2.1:4179":  "text needs quotes",
	"listen: 'a'":              "is not of the form key = value",
	"```toml":                  "is not of the form key = value",
	"listen =\u00a0'a'":        "U+00A0 cannot stand here",
	"listen\u00a0= 'a'":        "U+00A0 cannot stand here",
	"listen = “a”":             "U+201C '“' cannot stand here",
	"\n# caf\xe9":              "c.toml:2: this line is not UTF-8",
	"lisen = 'a'":              `unknown key "lisen"; did you mean "listen"?`,
	"[[host]]\nfaults = true":  `did you mean "faults"? That goes above the first [table]`,
	"colour = 1":               "the keys are version, listen",
}

func TestRefusalsNameTheCause(t *testing.T) {
	for text, want := range refusals {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func TestFilesAsWindowsSavesThem(t *testing.T) {
	for _, text := range []string{
		"\ufefflisten='a'\r\n", "\xff\xfel\x00i\x00s\x00t\x00e\x00n\x00=\x00'\x00a\x00'\x00",
	} {
		if s, err := load(t, text); err != nil || s.Listen != "a" {
			t.Errorf("%q gave %+v, %v", text, s, err)
		}
	}
}

func FuzzLoad(f *testing.F) {
	for text := range refusals {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := load(t, text); err != nil && !strings.Contains(err.Error(), "c.toml") {
			t.Errorf("the error names no file: %v", err)
		}
	})
}

func TestASuggestionPrefersTheSameTable(t *testing.T) {
	var known []field
	for key := range strings.FieldsSeq("asn kernel.neighbor kernel.neighbor.asn bgp.neighbor bgp.neighbor.asn") {
		known = append(known, field{key: key})
	}
	for key, want := range map[string]string{
		"as": "asn", "bgp.neighbour": "bgp.neighbor", "bgp.neighbor.as": "bgp.neighbor.asn",
	} {
		if got := suggest(key, known); got != `did you mean "`+want+`"?` {
			t.Errorf("%s: %s", key, got)
		}
	}
}
