package directory

import (
	"crypto/ed25519"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/document/envelope"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/region"
)

var key = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func example() *Layout {
	return must(Split(must(region.ReadFile("../../../examples/regions/world.txt")),
		must(ReadHomes("../../../examples/regions/regions.csv"))))
}

func describe(d *Directory) string {
	text := fmt.Sprintln(d.Tier1, d.Private)
	for _, r := range d.Regions {
		text += fmt.Sprintln(r.Name, r.Members, r.Presences, len(r.CAs), len(r.SigningKeys), r.Endpoints)
	}
	return text
}

const described = `[AS1 AS2] [101-301]
east [AS2 AS20 AS201 AS202] [AS1 AS10] 1 1 map[AS1:east:1 AS2:east:2 AS10:east:10]
south [AS30 AS301] [AS1 AS2] 1 1 map[AS1:south:1 AS2:south:2 AS301:south:301]
west [AS1 AS10 AS11 AS101 AS102] [AS2] 1 1 map[AS1:west:1 AS2:west:2 AS10:west:10 AS101:west:101]
`

func TestSplitAndSign(t *testing.T) {
	keys := pki.Dir(t.TempDir())
	if err := keys.Init("any"); err != nil {
		t.Fatal(err)
	}
	d := must(example().Addressed(func(string) pki.Dir { return keys }, func(p Presence) string {
		return fmt.Sprintf("%s:%d", p.Region, p.AS)
	}))
	signed := must(Verify(must(d.Sign("west", 3, key)), key.Public().(ed25519.PublicKey)))
	if got := describe(signed.Content); got != described || signed.Region != "west" || signed.Version.Sequence != 3 {
		t.Errorf("version %v of %s:\n%s", signed.Version, signed.Region, got)
	}
	if got := describe(must(ReadFile("testdata/format1.directory"))); got != described {
		t.Errorf("the stored sample reads as:\n%s", got)
	}
	got := fmt.Sprint(d.Borders(Presence{101, "west"}), d.Borders(Presence{1, "east"}))
	if got != "[AS301@south] [AS1@south AS1@west]" {
		t.Errorf("borders %s", got)
	}
}

func TestUnplacedASesFollowTheirLargestProvider(t *testing.T) {
	// 5 has providers 1 and the larger 2, and 6 follows 5. 7 has only a peer. 8 and 9 know nobody else.
	g := must(region.Read(strings.NewReader("1|5|-1\n2|5|-1\n2|3|-1\n2|4|-1\n5|6|-1\n1|7|0\n8|9|0\n"), "test"))
	l := must(Split(g, map[region.ASN]string{1: "a", 2: "b", 3: "b", 4: "b", 99: "c"}))
	got := fmt.Sprint(len(l.Regions), l.Regions[0].Members, l.Regions[1].Members, l.Placed)
	if got != "2 [AS1 AS7] [AS2 AS3 AS4 AS5 AS6 AS8 AS9] 5" {
		t.Error(got)
	}
}

func TestHomesFiles(t *testing.T) {
	for text, want := range map[string]string{
		"\ufeffASN;Region\r\nAS1;RIPE\r\n\r\n2;\"arin\"\r\n1 ripe\r\n": "map[AS1:ripe AS2:arin] <nil>",
		"1,ripe\n1,arin\n":     "homes:2: AS1 has arin here, and ripe on line 1",
		"n/a,1\n2,ripe\n":      `homes:1: "n/a" is not an AS number`,
		"1,north america\n":    "homes:1: the row has 3 fields",
		"1,../up\n":            "is not a region name",
		"asn,region\n# none\n": "holds no rows",
		"Homes, 2026\n,note,region,asn\n0,\"a, b\",ripe,AS 1\n1,,arin,2\n": "map[AS1:ripe AS2:arin] <nil>",
		"asn,region,note\n1,ripe,x, y\n2,arin\n":                           "map[AS1:ripe AS2:arin] <nil>",
		"asn,region\n64,500,ripe\n":                                        "homes:2: the row has 3 fields",
		"1,a\n2\n":                                                         "homes:2: nothing follows the AS",
		"1;a\n64.502;b\n":                                                  `homes:2: "64.502" could be asdot`,
		"1.0,a\n2.0,b\n":                                                   `homes:1: "1.0" could be asdot`,
		"1.100,a\n3333,b\n":                                                "map[AS3333:b AS65636:a] <nil>",

		"1,a\n#REF!,b\n": "homes:2: #REF! is a spreadsheet's error value",
	} {
		path := filepath.Join(t.TempDir(), "homes")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprintln(ReadHomes(path)); !strings.Contains(got, want) {
			t.Errorf("%q gave %s, want %s", text, got, want)
		}
	}
}

// Whatever payload decodes must come back the same when signed again.
func FuzzDecode(f *testing.F) {
	f.Add(must(envelope.Parse(Kind, must(os.ReadFile("testdata/format1.directory")))).Payload)
	public := key.Public().(ed25519.PublicKey)
	f.Fuzz(func(t *testing.T, payload []byte) {
		signed, err := Verify(must(envelope.Seal(Kind, payload, key)), public)
		if err != nil || len(signed.Content.Regions) == 0 {
			return
		}
		d := signed.Content
		again := must(Verify(must(d.Sign(d.Regions[0].Name, 1, key)), public))
		if describe(again.Content) != describe(d) {
			t.Fatalf("%s came back as %s", describe(d), describe(again.Content))
		}
	})
}
