package rpsl

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

func open(t *testing.T, text string) *textfile.File {
	t.Helper()
	f, err := textfile.New(strings.NewReader(text), "db", 1<<20)
	if err != nil {
		t.Skip(err)
	}
	return f
}

func linksOf(t *testing.T, text string) ([]Link, []string, Stats) {
	t.Helper()
	var r Registry
	stats, err := r.Read(open(t, text))
	if err != nil {
		t.Fatal(err)
	}
	links, unusable, err := r.Links()
	if err != nil {
		t.Fatal(err)
	}
	return links, unusable, stats
}

func TestFilters(t *testing.T) {
	for text, transit := range map[string]bool{
		"any": true, "as-any": true, "{0.0.0.0/0}": true, "{ ::/0^0-48 }": true, "as1 or {0.0.0.0/0}": true,
		"any and not {0.0.0.0/0}": true, "not fltr-bogons": true, "any and not community(1:2)": true,
		"(any and not as1) and {0.0.0.0/0^0-24}": true,
		"as1":                                    false, "as1 as-two": false, "not any": false, "peeras": false,
		"as-one and not {0.0.0.0/0}": false, "as-one and {0.0.0.0/0^0-24}": false, "any and <^as1+$>": false,
		"{192.0.2.0/24}": false, "as-company": false, strings.Repeat("(", 100) + "any": false,
	} {
		clauses, err := parsePolicy("import", "from as2 action pref=1; accept "+text)
		if err != nil || len(clauses) != 1 || clauses[0].transit != transit {
			t.Errorf("%s: got %v, %v", text, clauses, err)
		}
	}
}

func TestPolicies(t *testing.T) {
	for text, want := range map[string]string{
		"from as1 192.0.2.1 at 192.0.2.2 accept any":              "[{[as1] false true}]",
		"into ospf from as1 action med=0; from as2 accept as3":    "[{[as1] false false} {[as2] false false}]",
		"afi ipv4.unicast, ipv6 to as1 or as-x announce any":      "[{[as1 or as-x] true true}]",
		"afi ipv4.multicast from as1 accept any":                  "[]",
		"{from as-any accept any;} refine {from as1 accept as1;}": "[{[as-any] false true} {[as1] false false}]",
		"invalid": "error", "from as1": "error", "accept any": "error", "from as1 accept": "error",
	} {
		clauses, err := parsePolicy("mp-import", text)
		if got := fmt.Sprint(clauses); got != want && (err == nil || want != "error") || err == nil && want == "error" {
			t.Errorf("%s: got %s, %v", text, got, err)
		}
	}
}

// neighbors returns policy lines for some ASes in a row.
func neighbors(first, count int, accept, announce string) (text string) {
	for n := first; n < first+count; n++ {
		text += fmt.Sprintf("import: from AS%d accept %s\nexport: to AS%d announce %s\n", n, accept, n, announce)
	}
	return text
}

func TestRelationships(t *testing.T) {
	const one, two = "aut-num: AS1\n", "\naut-num: AS2\n"
	provider, customer := neighbors(2, 1, "AS2", "ANY"), neighbors(2, 1, "ANY", "AS1")
	peer := neighbors(2, 1, "AS2", "AS1")
	for name, c := range map[string]struct {
		text  string
		rel   region.Rel
		basis Basis
	}{
		"provider":         {one + provider, region.P2C, OneSide},
		"customer":         {one + customer, region.C2P, OneSide},
		"peer":             {one + peer, region.P2P, OneSide},
		"default":          {one + peer + "default: to AS2\n", region.C2P, OneSide},
		"both agree":       {one + provider + two + neighbors(1, 1, "ANY", "AS2"), region.P2C, BothSides},
		"both differ":      {one + provider + two + neighbors(1, 1, "AS1", "ANY"), region.P2P, Disputed},
		"ANY both ways":    {one + neighbors(2, 1, "ANY", "ANY"), region.P2P, Vague},
		"half a policy":    {one + "import: from AS2 accept ANY\n", region.C2P, Vague},
		"no-break spaces":  {one + strings.ReplaceAll(customer, " ", "\u00a0"), region.C2P, OneSide},
		"multihomed stub":  {one + neighbors(2, 4, "ANY", "AS1"), region.C2P, OneSide},
		"accepts from all": {one + neighbors(2, 30, "ANY", "AS1"), region.P2P, Vague},
		"announces to all": {one + neighbors(2, 30, "PeerAS", "ANY"), region.P2C, Vague},
		"the other is sure": {
			one + neighbors(2, 30, "PeerAS", "ANY") + two + neighbors(1, 1, "AS1", "AS2"), region.P2P, Outweighed,
		},
	} {
		links, _, _ := linksOf(t, c.text)
		if want := (Link{region.Arc{From: 1, To: 2, Rel: c.rel}, c.basis}); links[0] != want {
			t.Errorf("%s: got %v, want %v", name, links[0], want)
		}
	}
}

const whois = `% Terms of use
[whois.example.net]

AUT-NUM:   as1 # a comment
mp-import: afi any from AS1:AS-UP
+          EXCEPT AS4 # not this one
	accept ANY
import:    from AS-ABSENT accept ANY
import:    nonsense
source:    TEST
as-set:      AS1:AS-UP
members:     AS2, AS-MORE
mbrs-by-ref: GOOD-MNT
source:      TEST

as-set:  AS-MORE
members: AS3,
  AS4, AS1:AS-UP
source:  TEST

aut-num:   AS5
member-of: AS1:AS-UP
mnt-by:    GOOD-MNT
source:    TEST

aut-num:   AS6
member-of: AS1:AS-UP
mnt-by:    OTHER-MNT
source:    TEST

route:  192.0.2.0/24
origin: AS1
source: TEST

route:  192.0.2.1/24
origin: AS1
source: TEST

route6: 2001:DB8::/32
origin: AS2
source: TEST

route:  198.51.100.0/24
origin: AS33`

func TestInvisibleCharactersChangeNoPolicy(t *testing.T) {
	const object = "aut-num: AS1\nimport: from AS2\taccept ANY\nexport: to AS2 announce AS1\n"
	want, _, _ := linksOf(t, object)
	for _, word := range []string{"ANY", "AS2", "import", "aut-num"} {
		links, _, stats := linksOf(t, strings.ReplaceAll(object, word, "\x1b[01;31m\x1b[K"+word+"\x1b[m\x1b[K"))
		if len(links) != 1 || !slices.Equal(links, want) || stats.Skipped > 0 {
			t.Errorf("%s in colour: got %v, %+v", word, links, stats)
		}
	}
	for _, mark := range []string{"\x1b(B", "\u200b", "\u2003", "\x00"} {
		if _, err := parsePolicy("import", "from as2 accept any"+mark); !errors.Is(err, errInvisible) {
			t.Errorf("%q: got %v", mark, err)
		}
	}
}

func TestSets(t *testing.T) {
	links, unusable, stats := linksOf(t, whois)
	var providers []region.ASN
	for _, l := range links {
		providers = append(providers, l.To)
	}
	if !slices.Equal(providers, []region.ASN{2, 3, 5}) || !slices.Equal(unusable, []string{"as-absent"}) ||
		stats.Objects != 5 || stats.Skipped != 1 || !strings.HasPrefix(stats.FirstSkipped, "line 9: ") {
		t.Errorf("got %v, %v, %+v", links, unusable, stats)
	}
	cone := "aut-num: AS1\nimport: from AS-CONE accept ANY\n\nas-set: AS-CONE\n"
	for a := range MaxNeighborSet + 1 {
		cone += fmt.Sprintf("members: AS%d\n", a+2)
	}
	if links, unusable, _ := linksOf(t, cone); len(links) > 0 || len(unusable) != 1 {
		t.Errorf("a cone gives %d links", len(links))
	}
}

func TestRoutes(t *testing.T) {
	var got []string
	stats, err := ReadRoutes(open(t, whois), func(p netip.Prefix, origin region.ASN) error {
		got = append(got, fmt.Sprint(p, origin))
		return nil
	})
	if err != nil || !slices.Equal(got, []string{"192.0.2.0/24 AS1", "2001:db8::/32 AS2"}) ||
		stats.CutOff != "at line 44" || !strings.Contains(stats.FirstSkipped, "line 35: 192.0.2.1/24 has bits set") {
		t.Errorf("got %q, %+v, %v", got, stats, err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(whois)
	f.Add("aut-num: AS1\nexport: { to (AS2 OR AS3) AND NOT AS3 announce NOT ({0.0.0.0/0} AND <AS1>); }")
	f.Fuzz(func(t *testing.T, text string) {
		var r Registry
		_, _ = r.Read(open(t, text))
		links, _, _ := r.Links()
		if slices.ContainsFunc(links, func(l Link) bool { return l.From == 0 || l.From >= l.To }) {
			t.Fatalf("bad links %v", links)
		}
		_, _ = ReadRoutes(open(t, text), func(p netip.Prefix, origin region.ASN) error {
			if !p.IsValid() || origin == 0 {
				t.Fatalf("bad route %v %v", p, origin)
			}
			return nil
		})
	})
}
