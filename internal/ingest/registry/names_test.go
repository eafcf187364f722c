package registry

import (
	"maps"
	"strings"
	"testing"
)

func TestNames(t *testing.T) {
	for text, want := range map[string]Names{
		as2orgText:     {1: "A|B", 2: "C"},
		delegationText: {},

		"1||Caf\xe9 \x96 A|O1||RIPE":        {1: "Café – A"},
		`1||OOO "A"|O1||RIPE`:               {1: `OOO "A"`},
		`1||"A" and "B"|O1||RIPE`:           {1: `"A" and "B"`},
		`1,,"""A"" Ltd",O1,,RIPE`:           {1: `"A" Ltd`},
		`"1||OOO ""A""|O1||RIPE"`:           {1: `OOO "A"`},
		`"1||OOO "A"|O1||RIPE"`:             {1: `OOO "A"`},
		`"1"|""|"OOO ""A"""|"O1"|""|"RIPE"`: {1: `OOO "A"`},

		"O1||Café, Inc.|NL|RIPE\n1|||O1||RIPE\n2||a\x1b[2J\u202e b|O1|RIPE\n": {
			1: "Café, Inc.", 2: "a [2J b",
		},
		`{"type":"ASN","asn":"1","name":"<b>\n=1","organizationId":"O1","source":"RIPE"}`: {1: "<b> =1"},
		"1||" + strings.Repeat("é", 999) + "|O1||RIPE\n": {
			1: strings.Repeat("é", maxName),
		},
	} {
		table, err := read(text)
		if err != nil {
			t.Fatal(err)
		}
		if !maps.Equal(table.Names, want) {
			t.Errorf("%.60q gives %q, want %q", text, table.Names, want)
		}
	}
	if names := (Names{1: "A"}); names.Label(1) != "AS1 (A)" || names.Label(2) != "AS2" {
		t.Errorf("labels %q and %q", names.Label(1), names.Label(2))
	}
}
