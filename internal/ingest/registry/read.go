package registry

import (
	"cmp"
	"encoding/csv"
	"errors"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// ReadFiles reads delegation files and as2org files, as text or JSON Lines,
// telling them apart by their content.
func ReadFiles(paths ...string) (*Table, error) {
	t := new(Table)
	for _, path := range paths {
		f, err := textfile.Open(path, MaxFileSize)
		if err != nil {
			return nil, err
		}
		err = t.Read(f)
		f.Close()
		if err != nil {
			return nil, err
		}
	}
	return t, nil
}

// Read adds one file to the table.
func (t *Table) Read(f *textfile.File) error {
	if t.entries == nil {
		t.entries, t.Names = map[region.ASN]Entry{}, Names{}
	}
	stats, orgs := delegations{table: t}, newAS2Org()
	var header *textfile.Header // of a delegation file
	begun := false
	for line, raw := range f.Lines() {
		if !utf8.Valid(raw) {
			raw, _ = charmap.Windows1252.NewDecoder().Bytes(raw) // Every byte decodes.
		}
		text := strings.TrimSpace(string(raw))
		var err error
		switch comment, isComment := strings.CutPrefix(strings.TrimLeft(text, `"`), "#"); {
		case isComment:
			orgs.comment(comment)
		case strings.Trim(text, `|,;" `+"\t") == "", strings.HasPrefix(text, "sep="):
		case text[0] == '{':
			err = orgs.jsonRow(text)
		default:
			fields := split(text)
			if header != nil && len(fields) >= header.Width() {
				fields = header.Select(fields)
			}
			if isDelegation(fields) {
				begun, err = true, stats.row(fields, line)
			} else if h, ok := textfile.NewHeader(fields, delegationColumns); ok {
				header = h
			} else if err = orgs.row(fields); !begun && errors.Is(err, errUnknownRow) && isTitle(text) {
				err = nil
			} else {
				begun = true
			}
		}
		if err != nil {
			return f.Errorf(line, "%w", err)
		}
	}
	if err := cmp.Or(f.Err(), stats.dotted.Doubt(f)); err != nil {
		return err
	}
	if stats.assigned == 0 && len(orgs.ases) == 0 {
		return f.Errorf(0, "it assigns no AS; give a registry's delegation file or CAIDA's as2org file")
	}
	for _, warning := range []string{stats.warning(), orgs.warning()} {
		if warning != "" {
			t.Warnings = append(t.Warnings, f.Name()+": "+warning)
		}
	}
	return orgs.addTo(t)
}

var errUnknownRow = errors.New("this is neither a row of a delegation file " +
	"(ripencc|NL|asn|3333|1|19930901|allocated) " +
	"nor of an as2org file")

// split returns a row's columns. The publishers use bars and quote no column; a
// spreadsheet may have saved the file with tabs, semicolons or commas, or with each row as one cell.
func split(text string) []string {
	fields := strings.Split(unquote(text), "|")
	if len(fields) < 5 {
		for _, separator := range "\t;," {
			r := csv.NewReader(strings.NewReader(text))
			r.Comma, r.LazyQuotes = separator, true
			if record, err := r.Read(); err == nil && len(record) >= 5 {
				fields = record
				break
			}
		}
	}
	for i, field := range fields {
		field = unquote(strings.TrimSpace(field))
		if i == 0 || i == len(fields)-1 { // Neither is a name, so a quote here can only enclose the row.
			field = strings.Trim(field, `"`)
		}
		fields[i] = strings.TrimSpace(field)
	}
	return fields
}

// unquote undoes CSV's quoting of a whole cell. Other quotes are part of the text.
func unquote(cell string) string {
	inner, opens := strings.CutPrefix(cell, `"`)
	inner, closes := strings.CutSuffix(inner, `"`)
	if !opens || !closes || strings.Count(inner, `"`) != 2*strings.Count(inner, `""`) {
		return cell
	}
	return strings.ReplaceAll(inner, `""`, `"`)
}

// isTitle reports whether a line above the rows is a title, or a header with unknown names.
func isTitle(text string) bool {
	return !strings.ContainsAny(text, "0123456789") || !strings.ContainsAny(strings.TrimRight(text, "|\t;,"), "|\t;,")
}
