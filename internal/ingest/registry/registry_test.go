package registry

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

const (
	delegationText = `# terms of use
2.3|ripencc|20140803|5|19830705|20140803|+0200
ripencc|*|asn|*|4|summary
ripencc|EU|asn|7|1|19930901|allocated
ripencc|pt|asn|10|2|19930901|assigned|opaque
ripencc||asn|20|1||available
ripencc|ZZ|asn|21|1||reserved
ripencc|NL|ipv4|192.0.2.0|256|19930901|allocated
`
	as2orgText = `# format:org_id|changed|org_name|country|source
O1|20200101|Café | Bar, Inc.|NL|RIPE
22||Numbered||APNIC,JPNIC
# format:aut|changed|aut_name|org_id|opaque_id|source
1|20200101|A|B|O1||RIPE
2||C|22|x|JPNIC
`
	jsonText = `{"type":"ASN","asn":"1","organizationId":"O1","source":"RIPE"}
{"type":"ASN","asn":2,"organizationId":"22","source":"JPNIC"}
{"type":"Organization","organizationId":"O1","country":"NL","source":"RIPE"}
{"type":"Organization","organizationId":"22","source":"APNIC"}
`
)

func open(text string) (*textfile.File, error) {
	return textfile.New(strings.NewReader(text), "r", 1<<20)
}

func read(texts ...string) (*Table, error) {
	t := new(Table)
	for _, text := range texts {
		f, err := open(text)
		if err != nil {
			return nil, err
		}
		if err := t.Read(f); err != nil {
			return nil, err
		}
	}
	return t, nil
}

func readList(text string) ([]region.ASN, error) {
	f, err := open(text)
	if err != nil {
		return nil, err
	}
	return ReadList(f)
}

func TestFormats(t *testing.T) {
	delegated := map[region.ASN]Entry{7: {RIPE, "EU", ""}, 10: {RIPE, "PT", ""}, 11: {RIPE, "PT", ""}}
	owned := map[region.ASN]Entry{1: {RIPE, "NL", "O1"}, 2: {APNIC, "", "22"}}
	for text, want := range map[string]map[region.ASN]Entry{
		delegationText: delegated,
		"registry,cc,type,start,value,date,status\n" + strings.ReplaceAll(delegationText, "|", ","): delegated,
		"Title of 2026\n,status,type,cc,registry,start,value\n0,allocated,asn,EU,ripencc,7,1\n" +
			"1,assigned,asn,PT,ripencc,10,2\n": delegated,
		"source|org_id|aut\nRIPE|O1|1\ncountry|org_id\nNL|O1\n": {1: owned[1]},
		as2orgText:                       owned,
		jsonText:                         owned,
		"O1||N|NL|RIPE\n1||A|O1||RIPE\n": {1: owned[1]},
		"# format:aut|changed|aut_name|org_id|source\n1||A|O1|RIPE\n# format:org_id|changed|org_name|country|source\n" +
			"O1||N|NL|RIPE\n": {1: owned[1]},
	} {
		if got, err := read(text); err != nil || !maps.Equal(got.entries, want) || got.Warnings != nil {
			t.Errorf("got %v, %v from\n%s", got, err, text)
		}
	}
}

func TestLaterFileWinsWhereItSpeaks(t *testing.T) {
	got, err := read(as2orgText, "arin|US|asn|1|1|20200101|assigned\n")
	if err != nil || got.Lookup(1) != (Entry{ARIN, "US", "O1"}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestIncompleteFilesWarn(t *testing.T) {
	for _, text := range []string{
		strings.Replace(delegationText, "|4|summary", "|9|summary", 1), jsonText[:strings.IndexByte(jsonText, '\n')],
	} {
		got, err := read(text)
		if err != nil || len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "truncated") {
			t.Errorf("got %v, %v from\n%s", got, err, text)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"":                                   "r: it assigns no AS",
		"1|2|-1\n":                           "r:1: this is neither",
		"arin|US|asn|3.333|1||assigned":      `r:1: "3.333" could be asdot`,
		"<html>":                             "HTML",
		"arin|US|asn|1|1":                    "r:1: the row has 5 of the 7 columns",
		"arin|US|asn|1|1||alloc":             `"alloc" is not a status`,
		"arin|USA|asn|1|1||assigned":         `"USA" is not a country`,
		"arin|US|asn|4294967295|2||assigned": "not a number of ASes",
		"arin|US|asn|1|4000000000||assigned": "limit of 2000000",
		as2orgText + "3||C|2":                "r:7: the row has 4 of the 6 columns",
		jsonText + `{"type":"ASN","as`:       "r:5: this is not one whole JSON object",
		`{"type":"Prefix"}`:                  `type "Prefix"`,
	} {
		if _, err := read(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func TestList(t *testing.T) {
	for _, text := range []string{
		"1\n2\n65546", "AS1, as2; 1.10 # three\n", "ASN,name\n1,One 1\n\"2\",Two\n65546\n", "AS 1\nAS 2 AS 65546\n",
		"2026 members\n\nname,asn\nOne,1\nTwo,2\n,65546\n", ",asn\n7,1\n8,2\n9,65546\n", "#,asn\n7,1\n8,2\n9,65546\n",
		"# members, sorted\n1,2\n65546\n", "Our report;;\n1;2;65546\n",
		"name,asn\n\"two\n7\",1\n19\" rack,2\n\"\"\"a\"\", #b\",65546\n", "List of members\n1\n2\n65546\n",
	} {
		if got, err := readList(text); err != nil || !slices.Equal(got, []region.ASN{1, 2, 65546}) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"# none": "r: there is no AS", "1\n2 Two\n": `r:2: "Two" is not an AS`,
		"asn\n1 3333\n": "r:2: the row has more numbers", "rank,who\n1,3333\n": `which column is "asn"`,
		"asn,name\n1,\"a\n2,b\n": "r:2: a quote opens here",
		"174\n3.333\n":           `r:2: "3.333" could be asdot`,
		"1\n#N/A\n":              "r:2: #N/A is a spreadsheet's error value",
	} {
		if _, err := readList(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func TestPublishedFiles(t *testing.T) {
	if testing.Short() {
		t.Skip("large")
	}
	for name, want := range map[string]struct {
		ases int
		as   region.ASN
		is   Entry
	}{
		"20260101.as-org2info.txt.gz":            {120055, 1, Entry{ARIN, "US", "LPL-141-ARIN"}},
		"delegated-afrinic-20140630":             {1095, 2018, Entry{AFRINIC, "ZA", ""}},
		"delegated-apnic-20140805":               {9867, 2497, Entry{APNIC, "JP", ""}},
		"delegated-lacnic-20140803":              {4439, 1916, Entry{LACNIC, "BR", ""}},
		"delegated-ripencc-20140803":             {26493, 3320, Entry{RIPE, "DE", ""}},
		"delegated-ripencc-extended-20130418.gz": {25412, 3320, Entry{RIPE, "DE", ""}},
	} {
		got, err := ReadFiles(testinput.Shared(t, "data/registry/"+name))
		if err != nil {
			t.Fatal(err)
		}
		if got.Len() != want.ases || got.Lookup(want.as) != want.is || got.Warnings != nil {
			t.Errorf("%s: %d ASes, %v and warnings %q, want %v",
				name, got.Len(), got.Lookup(want.as), got.Warnings, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range []string{
		delegationText, as2orgText, jsonText, "asn\n1\n", "A title\n,asn,name\n0,1,\"a\nb\"\n",
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if table, err := read(text); err == nil && (table.Len() == 0 || table.Lookup(0) != Entry{}) {
			t.Errorf("accepted as %v", table)
		}
		if list, err := readList(text); err == nil && (len(list) == 0 || slices.Contains(list, 0)) {
			t.Errorf("accepted as the list %v", list)
		}
	})
}
