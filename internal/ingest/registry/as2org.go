package registry

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/dtia-routing/dtia/region"
)

// as2org reads CAIDA's AS to organisation mapping. Its rows are
//
//	org_id|changed|org_name|country|source
//	aut|changed|aut_name|org_id|opaque_id|source
//
// in two sections, each under a "# format:" comment. Older files have no
// opaque_id. Names may hold bars, so later columns are counted from the right.
type as2org struct {
	columns   []string // of the current section, if a comment gave them
	countries map[Org]Country
	ases      map[region.ASN]Entry
}

func newAS2Org() *as2org {
	return &as2org{countries: map[Org]Country{}, ases: map[region.ASN]Entry{}}
}

func (r *as2org) comment(text string) {
	if format, ok := strings.CutPrefix(strings.ToLower(strings.TrimSpace(text)), "format:"); ok {
		r.setColumns(split(format))
	}
}

func (r *as2org) setColumns(names []string) bool {
	names = strings.FieldsFunc(strings.ToLower(strings.Join(names, "|")), func(c rune) bool { return c == '|' })
	ok := len(names) >= 5 && (names[0] == "aut" || names[0] == "org_id")
	if ok {
		r.columns = names
	}
	return ok
}

func (r *as2org) row(fields []string) error {
	if r.setColumns(fields) {
		return nil
	}
	for len(fields) > 5 && fields[len(fields)-1] == "" { // A spreadsheet pads the shorter section.
		fields = fields[:len(fields)-1]
	}
	a, err := region.ParseASN(fields[0])
	isAS, width := err == nil, min(len(fields), 6)
	if r.columns != nil {
		isAS, width = r.columns[0] == "aut", len(r.columns)
	} else if len(fields) < 5 || sourceRIR(fields[len(fields)-1]) == "" {
		return errUnknownRow
	}
	switch {
	case r.columns != nil && len(fields) < width:
		return fmt.Errorf("the row has %d of the %d columns %s", len(fields), width, strings.Join(r.columns, "|"))
	case !isAS:
		return r.addOrg(fields[0], fields[len(fields)-2])
	case err != nil:
		return err
	default:
		return r.addAS(a, fields[len(fields)-width+3], fields[len(fields)-1])
	}
}

func (r *as2org) jsonRow(text string) error {
	var row struct {
		Type    string          `json:"type"`
		ASN     json.RawMessage `json:"asn"` // a string or a number
		Org     string          `json:"organizationId"`
		OrgID   string          `json:"org_id"`
		Country string          `json:"country"`
		Source  string          `json:"source"`
	}
	if err := json.Unmarshal([]byte(text), &row); err != nil {
		return fmt.Errorf("this is not one whole JSON object on one line, as in as2org's JSON Lines: %w", err)
	}
	if row.Org == "" {
		row.Org = row.OrgID
	}
	switch strings.ToLower(row.Type) {
	case "organization":
		return r.addOrg(row.Org, row.Country)
	case "asn":
		a, err := region.ParseASN(strings.Trim(string(row.ASN), `"`))
		if err != nil {
			return err
		}
		return r.addAS(a, row.Org, row.Source)
	default:
		return fmt.Errorf(`the row has type %.40q, where as2org has "ASN" or "Organization"`, row.Type)
	}
}

func (r *as2org) addOrg(id, code string) (err error) {
	if id == "" {
		return errors.New("the organisation has no identifier")
	}
	var country Country
	if code != "" && !strings.EqualFold(code, "ZZ") {
		if country, err = ParseCountry(code); err != nil {
			return err
		}
	}
	r.countries[Org(strings.Clone(id))] = country
	if len(r.countries) > MaxEntries {
		return errTooMany
	}
	return nil
}

func (r *as2org) addAS(a region.ASN, org, source string) error {
	r.ases[a] = (Entry{RIR: sourceRIR(source), Org: Org(strings.Clone(org))})
	if len(r.ases) > MaxEntries {
		return errTooMany
	}
	return nil
}

// sourceRIR reads a source such as RIPE or "APNIC,JPNIC".
func sourceRIR(source string) RIR {
	first, _, _ := strings.Cut(source, ",")
	return lookupRIR(first)
}

func (r *as2org) addTo(t *Table) error {
	for a, e := range r.ases {
		e.Country = r.countries[e.Org]
		if err := t.merge(a, e); err != nil {
			return err
		}
	}
	return nil
}

func (r *as2org) warning() string {
	orphans := 0
	for _, e := range r.ases {
		if _, ok := r.countries[e.Org]; !ok {
			orphans++
		}
	}
	if orphans == 0 {
		return ""
	}
	return fmt.Sprintf("it lacks the organisation of %d of its ASes, so they have no country; it may be truncated",
		orphans)
}
