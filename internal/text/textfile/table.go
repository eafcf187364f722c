package textfile

import (
	"fmt"
	"slices"
	"strings"
)

// maxTitles is how many lines that are no rows may stand above a header.
const maxTitles = 10

// maxQuotedRow is the length in bytes up to which a row may go on over several lines.
const maxQuotedRow = 16 << 10

// Row is a line of a table that holds data.
type Row struct {
	Line int
	// Text is the line without its comment.
	Text string
	// Header is nil if the file has none, and the reader splits Text in its own
	// way. Otherwise Cells has an entry for each Column, and Separator parts them.
	Header    *Header
	Cells     []string
	Separator rune
}

// Table reads files of rows and columns. It skips blank rows, comments and titles, and finds the
// columns by the header if there is one. A line with a number in it is never skipped as a title
// unless a header follows, so a faulty first row gets its error.
type Table struct {
	Columns []Column
	// InOrder says that columns stand in the order of Columns, before any others, unless the header names them.
	InOrder bool
	// SemicolonComments makes a comment of a line that begins with a semicolon and is no row.
	SemicolonComments bool
	// Row takes a row. If it fails, it must have changed nothing.
	Row func(Row) error

	// These may be nil. Comment takes the text after each #. IsValue tells a word that no title or
	// header has. Plain may take a line before all else, if the file has no header and has begun.
	Comment func(line int, text string) error
	IsValue func(word string) bool
	Plain   func(line int, text []byte) (took bool, err error)

	header *Header
	begun  bool // A row has been taken, so no header can come.
	// open is the start of a row whose quoted cell goes on in the next line.
	open     string
	openLine int
	// Until it has begun: the last line that may be a header with unknown names, the last comment that
	// may be a header, and the first failure, which a header below it undoes.
	title, commented string
	failure          error
	failedLine       int
	failures         int
}

// Read reads a file to its end or its first error.
func (t *Table) Read(f *File) error {
	for line, text := range f.Lines() {
		var took bool
		var err error
		if t.begun && t.header == nil && t.Plain != nil {
			took, err = t.Plain(line, text)
		}
		if !took {
			err = t.line(line, string(text))
		}
		if t.failure != nil && (err != nil || t.begun || t.failures > maxTitles) {
			break
		}
		if err != nil {
			return f.Errorf(line, "%w", err)
		}
	}
	switch {
	case t.failure != nil:
		return f.Errorf(t.failedLine, "%w", t.failure)
	case t.open != "" && f.Err() == nil:
		return f.Errorf(t.openLine, "a quote opens here, and is not closed")
	}
	return f.Err()
}

func (t *Table) isSemicolonComment(text string) bool {
	rest, ok := strings.CutPrefix(text, ";")
	return ok && t.SemicolonComments && (t.header == nil || t.header.separator != ';') &&
		(strings.HasPrefix(rest, " ") || !strings.Contains(rest, ";"))
}

// endsInQuotes reports whether a row goes on in the next line.
func (t *Table) endsInQuotes(row string) bool {
	if t.header == nil || strings.Count(row, `"`)%2 == 0 {
		return false
	}
	_, quoted := scanCells(row, t.header.separator)
	return quoted
}

func (t *Table) line(line int, text string) error {
	if t.open != "" {
		line, text, t.open = t.openLine, t.open+" "+text, ""
	}
	if t.isSemicolonComment(text) {
		return nil
	}
	row, comment, commented := cutComment(text, t.header != nil)
	var err error
	switch {
	case !commented && t.endsInQuotes(row):
		if len(row) > maxQuotedRow {
			return fmt.Errorf("a quote is not closed within %d bytes", maxQuotedRow)
		}
		t.open, t.openLine = row, line
	case strings.TrimFunc(row, isBlank) == "":
		err = checkComment(comment)
		if !t.begun && t.isCommentedHeader(comment) {
			t.commented = comment
		}
	case t.begun:
		err = t.row(line, row)
	default:
		t.beforeRows(line, row)
	}
	if err == nil && commented && t.Comment != nil {
		err = t.Comment(line, comment)
	}
	return err
}

// isCommentedHeader tells "# prefix,asn" and "#,asn", where # heads the row numbers, from prose.
func (t *Table) isCommentedHeader(comment string) bool {
	h := findHeader(comment, t.Columns)
	return h != nil && h.separator != ' ' && (len(t.Columns) > 1 || h.names[0] == "")
}

// beforeRows takes a line that may be a title, the header or the first row.
func (t *Table) beforeRows(line int, text string) {
	err := otherFormat(text)
	switch h := findHeader(text, t.Columns); {
	case err != nil:
	case h != nil:
		t.header, t.title, t.failure = h, "", nil
	case strings.HasPrefix(strings.ToLower(strings.TrimFunc(text, isBlank)), "sep="): // A spreadsheet's note.
	case t.header != nil && strings.Trim(text, "-=+:"+separators) == "": // A rule under the header.
	case t.header == nil && !hasNumber(text) && !t.hasValue(text):
		t.title = text
	default:
		err = t.firstRow(line, text)
	}
	if err != nil {
		if t.failure == nil {
			t.failure, t.failedLine = err, line
		}
		t.failures++
	}
}

func (t *Table) firstRow(line int, text string) (err error) {
	named := t.header
	if h := t.header; h != nil && h.separator == ' ' && len(t.Columns) == 1 && h.at[0] >= len(splitCells(text, ' ')) {
		t.header = nil // It was a title, such as "List of members".
	}
	if t.header == nil && t.commented != "" {
		t.header, err = guessHeader(t.commented, joinAS(text), t.Columns, t.InOrder)
	}
	if t.header == nil && t.title != "" {
		t.header, err = guessHeader(t.title, joinAS(text), t.Columns, t.InOrder)
	}
	if err == nil {
		err = t.row(line, text)
	}
	if err != nil {
		t.header = named
	}
	t.begun = err == nil
	return err
}

func (t *Table) hasValue(text string) bool {
	return t.IsValue != nil && slices.ContainsFunc(AppendFields(nil, text, ""), t.IsValue)
}

func (t *Table) row(line int, text string) error {
	r := Row{Line: line, Text: joinAS(text), Header: t.header}
	if t.header != nil {
		r.Cells, r.Separator = t.header.split(r.Text)
	}
	return t.Row(r)
}
