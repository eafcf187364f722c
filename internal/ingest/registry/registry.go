// Package registry reads the files that say whose an AS is and where: the
// delegation statistics of the regional registries, CAIDA's AS to organisation
// mapping (as2org), and plain lists of ASes.
package registry

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/dtia-routing/dtia/region"
)

// The limits of registry files: bytes in each, after decompression, and ASes or
// organisations in all.
const (
	MaxFileSize = 1 << 30
	MaxEntries  = region.MaxASes
)

var errTooMany = fmt.Errorf("there are more than the limit of %d ASes or organisations", MaxEntries)

// RIR is a regional Internet registry.
type RIR string

// The five registries.
const (
	AFRINIC RIR = "afrinic"
	APNIC   RIR = "apnic"
	ARIN    RIR = "arin"
	LACNIC  RIR = "lacnic"
	RIPE    RIR = "ripe"
)

// rirNames also holds the national registries, under their regional one.
var rirNames = map[string]RIR{
	"afrinic": AFRINIC, "arin": ARIN, "lacnic": LACNIC, "nicbr": LACNIC, "nicmx": LACNIC, "ripe": RIPE, "ripencc": RIPE,
	"apnic": APNIC, "jpnic": APNIC, "krnic": APNIC, "twnic": APNIC, "cnnic": APNIC,
	"idnic": APNIC, "irinn": APNIC, "vnnic": APNIC,
}

var nameNoise = strings.NewReplacer(" ", "", "-", "", "_", "", ".", "")

func lookupRIR(name string) RIR { return rirNames[nameNoise.Replace(strings.ToLower(name))] }

// ParseRIR reads a registry's name in any case and common spelling.
func ParseRIR(name string) (RIR, error) {
	if rir := lookupRIR(name); rir != "" {
		return rir, nil
	}
	return "", fmt.Errorf("%.40q is not a registry: use afrinic, apnic, arin, lacnic or ripe", name)
}

// Country is an ISO 3166 code in upper case, or EU or AP.
type Country string

// ParseCountry reads a two-letter code in any case. UK stands for GB.
func ParseCountry(code string) (Country, error) {
	upper := strings.ToUpper(strings.TrimSpace(code))
	if len(upper) != 2 || strings.Trim(upper, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
		return "", fmt.Errorf("%.40q is not a country: write two letters, as NL", code)
	}
	if upper == "UK" {
		return "GB", nil
	}
	return Country(upper), nil
}

// Org is as2org's identifier of an organisation.
type Org string

// Entry is what the files say about one AS. Any part may be empty.
type Entry struct {
	RIR     RIR
	Country Country
	Org     Org
}

// Table holds what some registry files say. Where two differ, the later wins.
type Table struct {
	// Warnings lists signs that a file is incomplete.
	Warnings []string
	// Names come from as2org files.
	Names   Names
	entries map[region.ASN]Entry
}

// Lookup returns what is known of an AS, or the zero Entry.
func (t *Table) Lookup(a region.ASN) Entry { return t.entries[a] }

// Len returns the number of ASes.
func (t *Table) Len() int { return len(t.entries) }

// HasOrgs reports whether any AS has an organisation, which takes an as2org file.
func (t *Table) HasOrgs() bool {
	for _, e := range t.entries {
		if e.Org != "" {
			return true
		}
	}
	return false
}

func (t *Table) merge(a region.ASN, e Entry) error {
	old := t.entries[a]
	t.entries[a] = Entry{cmp.Or(e.RIR, old.RIR), cmp.Or(e.Country, old.Country), cmp.Or(e.Org, old.Org)}
	if len(t.entries) > MaxEntries {
		return errTooMany
	}
	return nil
}

// Select returns the ASes of g that belong to one of the registries or lie in
// one of the countries. A registry or country with no AS in g is an error, as
// it points to a slip or to a missing file.
func (t *Table) Select(g *region.Graph, rirs []RIR, countries []Country) ([]region.ASN, error) {
	byRIR, byCountry := map[RIR][]region.ASN{}, map[Country][]region.ASN{}
	for _, a := range g.ASNs() {
		e := t.entries[a]
		byRIR[e.RIR], byCountry[e.Country] = append(byRIR[e.RIR], a), append(byCountry[e.Country], a)
	}
	var members []region.ASN
	for _, rir := range rirs {
		members = append(members, byRIR[rir]...)
		if byRIR[rir] == nil {
			return nil, fmt.Errorf("the registry files give no AS of the graph to %s; add its delegation file, "+
				"or an as2org file", rir)
		}
	}
	for _, country := range countries {
		members = append(members, byCountry[country]...)
		if byCountry[country] == nil {
			return nil, fmt.Errorf("the registry files place no AS of the graph in %s; check the code, "+
				"or add the file of its registry", country)
		}
	}
	return members, nil
}
