package prefixmap

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/ingest"
	"github.com/dtia-routing/dtia/region"
)

const routes = `TABLE_DUMP2|1|B|x|1|192.0.2.0/24|1 2|IGP
TABLE_DUMP2|1|B|x|1|198.51.100.0/24|1 {3,4}|IGP
TABLE_DUMP2|1|B|x|1|203.0.113.0/24||IGP
TABLE_DUMP2|1|B|x|5|192.0.2.0/24|5 6|IGP
`

func readText(text string, keep Filter) (*Map, []string, error) {
	return Read(ingest.Opener{Stdin: strings.NewReader(text)}, []string{"-"}, keep)
}

func TestDumpsArePrefixLists(t *testing.T) {
	noSets := func(_ netip.Prefix, origin region.ASN, inSet bool) bool { return !inSet && origin != 6 }
	for _, c := range []struct {
		text          string
		keep          Filter
		same, warning string
	}{
		{routes, nil, "192.0.2.0/24 2_6\n198.51.100.0/24 3_4\n203.0.113.0/24 1", ""},
		{routes, noSets, "192.0.2.0/24 2\n203.0.113.0/24 1", ""},
		{"192.0.2.0/24 2_6\n", noSets, "192.0.2.0/24 2", ""},
		{"ASN,IP Prefix,Max Length\nAS0,10.2.0.0/16,24\nAS7,10.0.0.0/8,8\n", nil, "10.0.0.0/8 7", ""},
		{"route6: 2001:db8::/32\norigin: AS7\n", nil, "2001:db8::/32 7", ""},
		{"BGP4MP|1|A|x|1|0.0.0.0/0|1|IGP\n", nil, "0.0.0.0/0 1", "default route"},
		{"BGP4MP|1|A|x|1|10.0.0.0/8|1|IGP\nBGP4MP|1|A|x|1|11.0.0.0/8|23456|IGP\n", nil, "10.0.0.0/8 1", "origin AS: 1"},
		{"BGP4MP|1|A|x|1|10.0.0.0/8|1|IGP\nBGP4MP|1|A|x|1|11.", nil, "10.0.0.0/8 1", "cut off in line 2"},
	} {
		m, warnings, err := readText(c.text, c.keep)
		want, _ := parse(c.same)
		if err != nil || dump(m) != dump(want) {
			t.Errorf("%s: got %v, or another map than %s", c.text, err, c.same)
		}
		if all := strings.Join(warnings, ""); !strings.Contains(all, c.warning) || c.warning == "" && all != "" {
			t.Errorf("%s: warnings %q", c.text, warnings)
		}
	}
	if _, _, err := readText("192.0.2.0/24 6\n", noSets); err == nil {
		t.Error("an empty map is no error")
	}
	if _, _, err := readText("aut-num: AS1\n", nil); err == nil {
		t.Error("a registry without routes is no error")
	}
}

func TestRepeatedRoutesCostNoMemory(t *testing.T) {
	once, _, _ := readText(routes, nil)
	often, _, _ := readText(strings.Repeat(routes, 100), nil)
	if len(often.origins) != len(once.origins) {
		t.Errorf("%d origins are held, not %d", len(often.origins), len(once.origins))
	}
}
