package study

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"github.com/dtia-routing/dtia/region"
)

// Table writes rows as CSV, a line for each failure and rule, with the columns
// named as in JSON. A nil Table writes nothing.
type Table struct {
	out     *csv.Writer
	columns []column
	rules   Rules
}

type column struct {
	name string
	of   func(Outcome, Rule) string
}

// NewTable begins a table with its heading.
func (d Description) NewTable(w io.Writer) *Table {
	t := &Table{out: csv.NewWriter(w), columns: []column{
		{"a", func(o Outcome, _ Rule) string { return number(o.A) }},
		{"b", func(o Outcome, _ Rule) string { return number(o.B) }},
		{"kind", func(o Outcome, _ Rule) string { return textCell(o.Kind) }},
		{"quiet", func(o Outcome, _ Rule) string { return strconv.FormatBool(o.Quiet) }},
	}}
	for _, f := range d.Rules.figures() {
		t.columns = append(t.columns, column{f.key, func(o Outcome, _ Rule) string { return decimal(f.of(o)) }})
	}
	if len(d.Rules) > 1 {
		t.columns = append(t.columns, column{"rule", func(_ Outcome, r Rule) string { return r.String() }})
	}
	if d.Destinations > 0 && d.simulated() {
		t.columns = append(t.columns,
			column{"sampled", func(o Outcome, _ Rule) string { return strconv.FormatBool(o.Sampled) }},
			column{"packets_margin", func(o Outcome, _ Rule) string { return strconv.Itoa(o.Margin) }})
	}
	if d.Named {
		t.columns = append(t.columns,
			column{"a_name", func(o Outcome, _ Rule) string { return textCell(o.NameA) }},
			column{"b_name", func(o Outcome, _ Rule) string { return textCell(o.NameB) }})
	}
	t.rules = d.Rules
	t.write(func(c column) string { return c.name })
	return t
}

func (t *Table) write(cell func(column) string) {
	cells := make([]string, len(t.columns))
	for i, c := range t.columns {
		cells[i] = cell(c)
	}
	_ = t.out.Write(cells) // flush returns the error.
}

func (t *Table) add(row Row) {
	for i := 0; t != nil && i < len(row); i++ {
		t.write(func(c column) string { return c.of(row[i], t.rules[i]) })
	}
}

func (t *Table) flush() error {
	if t == nil {
		return nil
	}
	t.out.Flush()
	return t.out.Error()
}

// WriteCSV prints the whole table.
func (r *Result) WriteCSV(w io.Writer) error {
	t := r.NewTable(w)
	for _, row := range r.Rows {
		t.add(row)
	}
	return t.flush()
}

// number returns an AS's number, or nothing for no AS.
func number(a region.ASN) string {
	if a == 0 {
		return ""
	}
	return strconv.FormatUint(uint64(a), 10)
}

func decimal(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

// textCell puts an apostrophe before text that a spreadsheet would take for a formula.
func textCell(text string) string {
	if strings.IndexAny(text, "=+-@\t\r") == 0 {
		return "'" + text
	}
	return text
}
