package registry

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// as2org reads CAIDA's AS to organisation mapping. Its rows are
//
//	org_id|changed|org_name|country|source
//	aut|changed|aut_name|org_id|opaque_id|source
//
// in two sections, each under a "# format:" comment. Older files have no
// opaque_id. Names may hold bars, so any cells too many belong to the name.
type as2org struct {
	header    *textfile.Header // of the current section, if it has one
	inASes    bool             // whether that section is the one of ASes
	nameAt    int              // the place of its column of names
	countries map[Org]Country
	ases      map[region.ASN]Entry
	orgNames  map[Org]string
	asNames   Names
}

func newAS2Org() *as2org {
	return &as2org{
		countries: map[Org]Country{}, ases: map[region.ASN]Entry{}, orgNames: map[Org]string{}, asNames: Names{},
	}
}

func (r *as2org) comment(text string) {
	if format, ok := strings.CutPrefix(strings.ToLower(strings.TrimSpace(text)), "format:"); ok {
		r.setHeader(split(format))
	}
}

var (
	asColumns  = []textfile.Column{{Names: textfile.ASNames}, {Names: []string{"orgid"}}, {Names: []string{"source"}}}
	orgColumns = []textfile.Column{{Names: []string{"orgid"}}, {Names: []string{"country"}}}
)

// setHeader reports whether the cells are the header of a section.
func (r *as2org) setHeader(cells []string) bool {
	if !slices.ContainsFunc(cells, func(cell string) bool { return strings.EqualFold(cell, "org_id") }) {
		return false
	}
	cells = unpadded(cells, 0)
	h, inASes := textfile.NewHeader(cells, asColumns)
	ok := inASes
	if !inASes {
		h, ok = textfile.NewHeader(cells, orgColumns)
	}
	if ok {
		r.header, r.inASes = h, inASes
		r.nameAt = slices.IndexFunc(cells, func(cell string) bool {
			return strings.HasSuffix(strings.ToLower(cell), "_name")
		})
	}
	return ok
}

// unpadded drops the empty cells past a width, with which a spreadsheet pads the shorter section.
func unpadded(cells []string, width int) []string {
	for len(cells) > width && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func (r *as2org) row(fields []string) error {
	if r.setHeader(fields) {
		return nil
	}
	if r.header == nil {
		return r.bareRow(unpadded(fields, 5))
	}
	width := r.header.Width()
	fields = unpadded(fields, width)
	if len(fields) < width {
		return fmt.Errorf("the row has %d of the %d columns that its header names", len(fields), width)
	}
	var name string
	if r.nameAt >= 0 {
		name = strings.Join(fields[r.nameAt:r.nameAt+len(fields)-width+1], "|")
		fields = slices.Delete(fields, r.nameAt, r.nameAt+len(fields)-width)
	}
	cells := r.header.Select(fields)
	if !r.inASes {
		return r.addOrg(cells[0], name, cells[1])
	}
	a, err := region.ParseASN(cells[0])
	if err != nil {
		return err
	}
	return r.addAS(a, name, cells[1], cells[2])
}

// bareRow takes a row under no header, and counts its columns from the right.
func (r *as2org) bareRow(fields []string) error {
	last := len(fields) - 1
	if len(fields) < 5 || sourceRIR(fields[last]) == "" {
		return errUnknownRow
	}
	if a, err := region.ParseASN(fields[0]); err == nil {
		org := max(3, last-2)
		return r.addAS(a, strings.Join(fields[2:org], "|"), fields[org], fields[last])
	}
	return r.addOrg(fields[0], strings.Join(fields[2:last-1], "|"), fields[last-1])
}

func (r *as2org) jsonRow(text string) error {
	var row struct {
		Type    string          `json:"type"`
		ASN     json.RawMessage `json:"asn"` // a string or a number
		Org     string          `json:"organizationId"`
		OrgID   string          `json:"org_id"`
		Name    string          `json:"name"`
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
		return r.addOrg(row.Org, row.Name, row.Country)
	case "asn":
		a, err := region.ParseASN(strings.Trim(string(row.ASN), `"`))
		if err != nil {
			return err
		}
		return r.addAS(a, row.Name, row.Org, row.Source)
	default:
		return fmt.Errorf(`the row has type %.40q, where as2org has "ASN" or "Organization"`, row.Type)
	}
}

func (r *as2org) addOrg(id, name, code string) (err error) {
	if id == "" {
		return errors.New("the organisation has no identifier")
	}
	var country Country
	if code != "" && !strings.EqualFold(code, "ZZ") {
		if country, err = ParseCountry(code); err != nil {
			return err
		}
	}
	org := Org(strings.Clone(id))
	r.countries[org], r.orgNames[org] = country, cleanName(name)
	if len(r.countries) > MaxEntries {
		return errTooMany
	}
	return nil
}

func (r *as2org) addAS(a region.ASN, name, org, source string) error {
	r.asNames[a] = cleanName(name)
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
		if name := cmp.Or(r.asNames[a], r.orgNames[e.Org]); name != "" {
			t.Names[a] = name
		}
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
