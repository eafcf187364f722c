package prefixmap

import (
	"crypto/ed25519"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/document/envelope"
	"github.com/dtia-routing/dtia/internal/ingest"
	"github.com/dtia-routing/dtia/region"
)

var key = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))

func parse(text string) (*Map, error) {
	r := &reading{m: new(Map)}
	return r.m, r.readFile(ingest.Input{Reader: strings.NewReader(text), Name: "list"})
}

func dump(m *Map) string {
	var text strings.Builder
	for prefix, origins := range m.All() {
		fmt.Fprintln(&text, prefix, origins)
	}
	return text.String()
}

const sample = "10.0.0.0/8 [AS1]\n10.1.0.0/16 [AS2 AS3 AS4]\n2001:db8::/32 [AS65546]\n"

func TestFormsReadAlike(t *testing.T) {
	stored, err := os.ReadFile("testdata/format1.prefixes")
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{
		"10.0.0.0\t8\t1\n10.1.0.0\t16\t4_2,3\n2001:db8::\t32\t65546\n",
		"# a list\n2001:DB8::/32 1.10\n10.1.0.0/16 AS2 as3\n\n10.0.0.0/8|1\n10.1.0.0/16 {3,4} # again\n",
		"\ufeffprefix;origin\r\n\"10.0.0.0/8\";1\r\n10.1.0.0/16;\"2,3,4\"\r\n2001:db8::/32;65546\r\n;\r\n",
		string(stored),
	} {
		if m, err := parse(text); err != nil || dump(m) != sample {
			t.Errorf("%q read as %q, %v", text, dump(m), err)
		}
	}
}

func TestBadLists(t *testing.T) {
	for text, want := range map[string]string{
		"10.0.0.0/8 1\n10.0.0.1/8 1":        "list:2: 10.0.0.1/8 has bits set beyond its length; is 10.0.0.0/8 meant?",
		"10.0.0.0 64500":                    `list:1: "10.0.0.0" is not a prefix`,
		"10.0.0.0/33 1":                     "is not a prefix",
		"10.0.0.0/8":                        "no origin",
		"10.0.0.0/8 example":                "is not an AS number",
		"10.0.0.0/8 1\nprefix 2":            "list:2:",
		"prefix,a,b\n10.0.0.0/8,1,24":       `does not say which column is "origin"`,
		"prefix,asn\n10.0.0.0/8,\"64,500\"": "could be several origins",
		"# nothing":                         "no prefixes",

		"10.0.0.0/8,64500.0\n":                  `list:1: "64500.0" could be asdot`,
		"10.0.0.0/8;7\n11.0.0.0/8;64.500\n":     `list:2: "64.500" could be asdot`,
		"10.0.0.0/8,7\n11.0.0.0/8,\"64,500\"\n": `list:2: "64,500" could be several origins`,
		"10.0.0.0/8;64\u00a0500\n":              "could be several origins",
		"10.0.0.0/8,7\n#N/A,8\n":                "list:2: #N/A is a spreadsheet's error value",
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func TestOriginsThatAreNotInDoubt(t *testing.T) {
	for text, want := range map[string]string{
		"prefix,asn,max_length\n10.0.0.0/8,64500,24":                                 "[AS64500]\n",
		"# prefix,asn,max_length\n10.0.0.0/8,64500,24":                               "[AS64500]\n",
		"net,who,max_length\n10.0.0.0/8,64500,24":                                    "[AS64500]\n",
		"ASN,IP Prefix,Max Length,Trust Anchor\nAS64500,10.0.0.0/8,24,ripe":          "[AS64500]\n",
		"origin;length;address\n1_2;8;10.0.0.0":                                      "[AS1 AS2]\n",
		"prefix origin\n10.0.0.0/8 AS 1 AS 2":                                        "[AS1 AS2]\n",
		"; IP-ASN32-DAT file\n; Prefixes-v4   : 1\n;\n10.0.0.0/8\t7\n;11.0.0.0/8\t8": "[AS7]\n",
		"10.0.0.0/8 101,102":                                                         "[AS101 AS102]",
		"10.0.0.0/8;101_102":                                                         "[AS101 AS102]",
		"10.0.0.0\t8\t64,500\n11.0.0.0\t8\t3333":                                     "[AS64 AS500]",
		"10.0.0.0/8;AS1.100":                                                         "[AS65636]",
		"10.0.0.0/8;1.100\n11.0.0.0/8;3333":                                          "[AS65636]",
	} {
		if m, err := parse(text); err != nil || !strings.HasPrefix(dump(m), "10.0.0.0/8 "+want) {
			t.Errorf("%q read as %q, %v", text, dump(m), err)
		}
	}
}

func TestLookupMatchesAScan(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	address := func() netip.Addr {
		var b [16]byte
		for i := range b {
			b[i] = byte(rng.IntN(3)) << 6
		}
		addr, _ := netip.AddrFromSlice(b[:[]int{4, 16}[rng.IntN(2)]])
		return addr
	}
	m, naive := new(Map), map[netip.Prefix][]region.ASN{}
	for range 600 {
		prefix, origin := netip.PrefixFrom(address(), 9+rng.IntN(24)).Masked(), region.ASN(1+rng.IntN(5))
		m.Add(prefix, origin)
		naive[prefix] = slices.Compact(slices.Sorted(slices.Values(append(naive[prefix], origin))))
	}
	data, err := m.Sign("test", 4, key)
	if err != nil {
		t.Fatal(err)
	}
	signed, err := Verify(data, key.Public().(ed25519.PublicKey))
	if err != nil || signed.Region != "test" || signed.Version.Sequence != 4 {
		t.Fatalf("%+v, %v", signed, err)
	}
	for range 2000 {
		addr, want := address(), netip.Prefix{}
		for prefix := range naive {
			if prefix.Contains(addr) && prefix.Bits() > want.Bits() {
				want = prefix
			}
		}
		got, origins, ok := signed.Content.Lookup(addr)
		if got != want || ok != want.IsValid() || !slices.Equal(origins, naive[want]) {
			t.Fatalf("%v: %v %v, want %v %v", addr, got, origins, want, naive[want])
		}
	}
	data[len(data)/2]++
	if _, err := Verify(data, key.Public().(ed25519.PublicKey)); err == nil {
		t.Error("a changed map verified")
	}
}

const realIPv4 = "data/pfx2as/routeviews-rv2-20170329-0200.pfx2as.gz"

func TestRealFiles(t *testing.T) {
	m, err := ReadFiles(testinput.Shared(t, realIPv4),
		testinput.Shared(t, "data/pfx2as/routeviews-rv6-20210726-0800.pfx2as"))
	if err != nil {
		t.Fatal(err)
	}
	if want := 694_682 + 136_621; m.Len() != want {
		t.Errorf("%d prefixes, want %d", m.Len(), want)
	}
}

func BenchmarkLoad(b *testing.B) {
	path := testinput.Shared(b, realIPv4)
	for b.Loop() {
		if _, err := ReadFiles(path); err != nil {
			b.Fatal(err)
		}
	}
}

// Whatever reads, as text or as a signed payload, must come back the same from its signed form.
func FuzzRead(f *testing.F) {
	f.Add([]byte("10.0.0.0\t8\t1_2\n::/0 AS3\n"))
	f.Add([]byte("\x0a\x07\x08\x01\x12\x01a\x18\x01\x12\x02\x08\x0a\x22\x02\x05\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		sealed, err := envelope.Seal(Kind, data, key)
		if err != nil {
			t.Fatal(err)
		}
		for _, input := range [][]byte{data, sealed} {
			m, err := parse(string(input))
			if err != nil {
				continue
			}
			signed, err := m.Sign("test", 1, key)
			if err != nil {
				t.Fatal(err)
			}
			if again, err := parse(string(signed)); err != nil || dump(again) != dump(m) {
				t.Fatalf("%q came back as %q, %v", dump(m), dump(again), err)
			}
		}
	})
}
