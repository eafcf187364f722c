package rpki

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/ingest"
	"github.com/dtia-routing/dtia/region"
)

const (
	rpkiClient = `{"metadata": {"buildtime": "2025-07-20T09:31:33Z", "roas": 3},
"roas": [{"asn": 1, "prefix": "192.0.2.0/24", "maxLength": 25, "ta": "x", "expires": 1753453058},
  {"asn": 0, "prefix": "2001:db8::/32", "maxLength": 128, "expires": 1753453058}],
"bgpsec_keys": [{"asn": 1}],
"aspas": [{"customer_asid": 1, "expires": 1753453058, "providers": [2, 3]}, {"customer_asid": 2, "providers": [0]}]}`
	routinator = "\ufeff" + `{"metadata": {"generated": 1753000000, "generatedTime": "2025-07-20T08:26:40Z"},
"roas": [{"asn": "AS1", "prefix": "192.0.2.0/24", "maxLength": 25}, {"asn": "AS0", "prefix": "2001:db8::/32"}],
"aspas": [{"customer": "AS1", "providers": ["AS2", "AS3"]}, {"customer": "AS2", "providers": ["AS0"]}]}`
	extended = `{"roas": [{"asn": "AS1", "prefix": "192.0.2.0/24", "maxLength": 25,
  "source": [{"chainValidity": {"notAfter": "2025-07-25T14:00:00Z"}}]}, {"asn": "AS0", "prefix": "2001:db8::/32"}],
"provider_authorizations": {"ipv4": [{"customer_asid": 1, "providers": [{"asid": 2}]}],
  "ipv6": [{"customer_asid": 1, "providers": [3]}, {"customer_asid": 2, "providers": []}]}}`
)

func read(text string, content Content) (*File, error) {
	return Read(ingest.Input{Reader: strings.NewReader(text), Name: "rpki.json"}, content)
}

func TestDialects(t *testing.T) {
	for _, text := range []string{rpkiClient, routinator, extended} {
		f, err := read(text, ASPAs)
		if err != nil || fmt.Sprint(f.Providers) != "map[AS1:[AS2 AS3] AS2:[]]" {
			t.Fatalf("got %+v, %v from %s", f, err, text)
		}
		filter, err := ReadFilter(ingest.Opener{Stdin: strings.NewReader(text)}, "-")
		if err != nil {
			t.Fatal(err)
		}
		keep := func(prefix string, origin region.ASN, inSet bool) bool {
			return filter.Keep(netip.MustParsePrefix(prefix), origin, inSet)
		}
		kept := fmt.Sprint(keep("192.0.2.0/25", 1, true), keep("192.0.2.0/25", 1, false), keep("192.0.0.0/16", 2, true),
			keep("192.0.2.0/26", 1, false), keep("192.0.2.0/24", 1, true), keep("2001:db8::/48", 1, false))
		const want = "[{192.0.2.0/24 AS1 as_set} {192.0.2.0/26 AS1 length} {2001:db8::/48 AS1 origin}]"
		if got := fmt.Sprint(filter.Report().Invalid); kept != "false true true false false false" || got != want {
			t.Errorf("kept %s, and rejected %s", kept, got)
		}
		fresh, old := filter.Warnings(time.Unix(1753100000, 0)), filter.Warnings(time.Unix(1760000000, 0))
		if len(fresh) != 0 || len(old) != 1 || !strings.Contains(old[0], "expired") {
			t.Errorf("warnings: %q when fresh, and %q when old", fresh, old)
		}
	}
}

func TestBadInput(t *testing.T) {
	for text, want := range map[string]string{
		rpkiClient[:200]: "rpki.json: the JSON is cut off", rpkiClient + rpkiClient: "a second JSON document",
		`{"roas": [}`: "malformed", `{"ases": []}`: `no list "roas"`, `{"roas": 1}`: `no list "roas"`,
	} {
		if _, err := read(text, ROAs); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s: got %v, want %s", text, err, want)
		}
	}
	f, err := read(`{"roas": [7, {"asn": "x"}, {"prefix": "10.0.0.0/8"}, {"asn": 1, "prefix": "10.0.0.1/8"},
		{"asn": 1, "prefix": "10.0.0.0/8", "maxLength": 7}, {"asn": 1, "prefix": "10.0.0.0/8"}]}`, ROAs)
	if err != nil || f.Entries != 1 || f.Skipped != 5 || !strings.HasPrefix(f.FirstSkipped, "byte 10: ") {
		t.Errorf("got %+v, %v", f, err)
	}
}

func TestValidateAgainstTheDefinition(t *testing.T) {
	type roa struct {
		prefix    netip.Prefix
		maxLength int
		origin    region.ASN
	}
	random := rand.New(rand.NewPCG(1, 1))
	draw := func() roa {
		p := netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(random.IntN(256))}), random.IntN(8)).Masked()
		return roa{p, p.Bits() + random.IntN(3), region.ASN(random.IntN(3))}
	}
	for range 2000 {
		roas, route := []roa{draw(), draw(), draw(), draw()}, draw()
		var v Validator
		covered, matched := false, false
		for _, r := range roas {
			v.Add(r.prefix, r.maxLength, r.origin)
			if r.prefix.Bits() <= route.prefix.Bits() && r.prefix.Contains(route.prefix.Addr()) {
				covered = true
				matched = matched || r.origin != 0 && r.origin == route.origin && route.prefix.Bits() <= r.maxLength
			}
		}
		got := v.Validate(route.prefix, route.origin)
		if (got == Valid) != matched || got.Invalid() != (covered && !matched) {
			t.Fatalf("%v is %v by %v", route, got, roas)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range []string{rpkiClient, routinator, extended} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, content := range []Content{ROAs, ASPAs} {
			file, err := read(text, content)
			if err != nil {
				continue
			}
			if _, ok := file.Providers[0]; ok {
				t.Fatal("AS 0 has an ASPA")
			}
			for prefix := range file.ROAs.roas {
				if file.ROAs.Validate(prefix, 0) != WrongOrigin {
					t.Fatalf("%v does not cover itself", prefix)
				}
			}
		}
	})
}
