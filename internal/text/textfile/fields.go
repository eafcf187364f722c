package textfile

import (
	"slices"
	"strings"
	"unicode"
)

// AppendFields appends the fields of a row, up to a # comment. They are parted
// by spaces, commas, semicolons, bars, quotes and any of the further separators.
// It suits rows whose values hold none of those.
func AppendFields(fields []string, line, separators string) []string {
	line, _, _ = strings.Cut(line, "#")
	for field := range strings.FieldsFuncSeq(line, func(r rune) bool {
		return (r < '0' || r > '9') &&
			(unicode.IsSpace(r) || strings.ContainsRune(`,;|"'`, r) || strings.ContainsRune(separators, r))
	}) {
		fields = append(fields, field)
	}
	return fields
}

// IsHeading reports whether a row before the data is a title or names columns.
// A row with anything like a number or an address in it is not, so that a faulty
// first row gets its error.
func IsHeading(fields []string) bool {
	return !slices.ContainsFunc(fields, func(field string) bool {
		field = strings.TrimPrefix(strings.ToLower(field), "as")
		return field != "" && field[0] >= '0' && field[0] <= '9' ||
			strings.Contains(strings.TrimSuffix(field, ":"), ":")
	})
}
