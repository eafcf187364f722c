package textfile

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// AppendFields appends the fields of a row. They are parted by spaces, commas,
// semicolons, bars, quotes and any of the further separators. It suits rows whose
// values hold none of those.
func AppendFields(fields []string, row, separators string) []string {
	for field := range strings.FieldsFuncSeq(row, func(r rune) bool {
		return (r < '0' || r > '9') &&
			(IsPadding(r) || strings.ContainsRune(`,;|'`, r) || strings.ContainsRune(separators, r))
	}) {
		fields = append(fields, field)
	}
	return fields
}

// IsPadding reports whether a character may stand around a value without being part of it.
func IsPadding(r rune) bool { return unicode.IsSpace(r) || r == '"' || r == '\u200b' }

func isBlank(r rune) bool { return IsPadding(r) || r == ',' || r == ';' || r == '|' }

// hasNumber reports whether a row has anything like a number or an address in it.
func hasNumber(row string) bool {
	return slices.ContainsFunc(AppendFields(nil, row, ""), func(field string) bool {
		field = strings.TrimPrefix(strings.ToLower(field), "as")
		return field != "" && field[0] >= '0' && field[0] <= '9' ||
			strings.Contains(strings.TrimSuffix(field, ":"), ":")
	})
}

var spacedAS = regexp.MustCompile(`(?i)\b(AS)[ \x{a0}]+(\d)`)

// joinAS turns "AS 1" into "AS1", so that the space parts no fields.
func joinAS(row string) string {
	if !strings.ContainsAny(row, "sS") {
		return row
	}
	return spacedAS.ReplaceAllString(row, "$1$2")
}

// separators are tried in this order. The space stands for any run of white space.
const separators = "|\t;, "

// splitCells splits a row at a separator, except in a cell that begins with a double quote, and trims the cells.
func splitCells(row string, separator rune) []string {
	cells, _ := scanCells(row, separator)
	return cells
}

// scanCells is splitCells, and also reports whether the row ends within quotes.
func scanCells(row string, separator rune) (cells []string, quoted bool) {
	start, opened := 0, false // of the present cell, and whether that began with a quote
	for at, r := range row + string(separator) {
		if r == '"' && (opened || strings.TrimSpace(row[start:at]) == "") {
			quoted, opened = !quoted, true
		}
		if at < len(row) && (quoted || r != separator && (separator != ' ' || !unicode.IsSpace(r))) {
			continue
		}
		if cell := strings.TrimFunc(row[start:at], isBlank); cell != "" || separator != ' ' {
			cells = append(cells, cell)
		}
		start, opened = at+len(string(r)), false
	}
	return cells, quoted
}

// cutComment splits a line at its first #. With inCells, one in the middle of a quoted cell does not count.
func cutComment(line string, inCells bool) (row, comment string, found bool) {
	for at := 0; ; at++ {
		next := strings.IndexByte(line[at:], '#')
		if next < 0 {
			return line, "", false
		}
		at += next
		row = line[:at]
		if !inCells || strings.Count(row, `"`)%2 == 0 || strings.TrimFunc(row, isBlank) == "" {
			return row, line[at+1:], true
		}
	}
}
