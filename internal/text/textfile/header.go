package textfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Column is one that a reader wants from a file.
type Column struct {
	// Names are what a header may call it, in lower case and with letters and
	// digits only. The best comes first. Names joined by a bar are equally good.
	Names    []string
	Optional bool
}

// ASNames are the usual names of a column of AS numbers.
var ASNames = []string{"asn", "asnumber", "asnum", "asno", "as", "autnum", "aut", "asns", "ases", "autonomoussystem"}

// ignoredNames are those of columns that no reader wants. Spreadsheets and data frames give row numbers no name.
var ignoredNames = regexp.MustCompile(
	`^(|unnamed\d*|index|row|notes?|comments?|remarks?|description|max(imum)?len(gth)?)$`)

// Header says where a file has the columns that a reader wants.
type Header struct {
	names     []string // of all the file's columns
	at        []int    // by Column: its place in names, or -1
	separator rune
}

// NewHeader finds columns among the cells of a header. It reports whether all that are not optional are there.
func NewHeader(cells []string, columns []Column) (h *Header, complete bool) {
	h, complete = new(Header), true
	for _, cell := range cells {
		h.names = append(h.names, strings.Map(func(r rune) rune {
			if unicode.IsLetter(r) || unicode.IsDigit(r) {
				return unicode.ToLower(r)
			}
			return -1
		}, cell))
	}
	for _, c := range columns {
		at := h.find(c)
		h.at, complete = append(h.at, at), complete && (at >= 0 || c.Optional)
	}
	return h, complete
}

// find returns the place of a column among those not yet taken, or -1.
func (h *Header) find(c Column) int {
	for _, equals := range c.Names {
		for at, name := range h.names {
			if slices.Contains(strings.Split(equals, "|"), name) && !slices.Contains(h.at, at) {
				return at
			}
		}
	}
	return -1
}

// Name returns what the header calls one of the wanted columns, spelled as in Column.
func (h *Header) Name(column int) string {
	if h == nil || h.at[column] < 0 {
		return ""
	}
	return h.names[h.at[column]]
}

// Width returns the number of the file's columns.
func (h *Header) Width() int { return len(h.names) }

// Select returns the wanted cells of a row, in the reader's order. One that is missing is empty.
func (h *Header) Select(cells []string) []string {
	wanted := make([]string, len(h.at))
	for column, at := range h.at {
		if at >= 0 && at < len(cells) {
			wanted[column] = cells[at]
		}
	}
	return wanted
}

// findHeader returns the header that a line is, if it names all columns.
func findHeader(line string, columns []Column) *Header {
	for _, separator := range separators {
		cells := splitCells(line, separator)
		h, complete := NewHeader(cells, columns)
		if !complete || separator != ' ' && len(cells) == 1 {
			continue
		}
		// "AS 1" is a row, and "AS numbers in 2026" a title.
		others := slices.DeleteFunc(slices.Clone(h.names), func(name string) bool {
			return slices.Contains(h.at, slices.Index(h.names, name))
		})
		if separator != ' ' || !hasNumber(strings.Join(others, " ")) {
			h.separator = separator
			return h
		}
	}
	return nil
}

// guessHeader returns the header that a line with unknown names is, if it has as many cells as the
// row below it. Columns that it does not name take the free places in order. If there are more of
// those than needed, that is an error unless inOrder.
func guessHeader(line, row string, columns []Column, inOrder bool) (*Header, error) {
	separator := separatorOf(line, ' ')
	cells := splitCells(line, separator)
	if len(cells) != len(splitCells(row, separator)) || len(cells) < 2 || strings.Join(cells[1:], "") == "" {
		return nil, nil // A title, perhaps padded by a spreadsheet.
	}
	h, _ := NewHeader(cells, columns)
	h.separator = separator
	named := slices.DeleteFunc(slices.Clone(h.at), func(at int) bool { return at < 0 })
	if separator == ' ' && !slices.IsSorted(named) {
		return nil, nil // Words of a title.
	}
	var free, missing []int
	for at, name := range h.names {
		if !slices.Contains(h.at, at) && !ignoredNames.MatchString(name) {
			free = append(free, at)
		}
	}
	for column, at := range h.at {
		if at < 0 && !columns[column].Optional {
			missing = append(missing, column)
		}
	}
	switch {
	case len(missing) > 0 && (len(free) > len(missing) && !inOrder || len(free) < len(missing) && separator != ' '):
		name, _, _ := strings.Cut(columns[missing[0]].Names[0], "|")
		return nil, fmt.Errorf("the header %.80q does not say which column is %q; give that column this name, "+
			"or begin the line with # if it is a title", line, name)
	case len(free) < len(missing):
		return nil, nil
	}
	for i, column := range missing {
		h.at[column] = free[i]
	}
	return h, nil
}

// separatorOf returns the separator of a row: the usual one if that is in it and no space, or else the first that is.
func separatorOf(row string, usual rune) rune {
	if usual != ' ' && strings.ContainsRune(row, usual) {
		return usual
	}
	for _, separator := range separators {
		if strings.ContainsRune(row, separator) {
			return separator
		}
	}
	return usual
}

// split returns the wanted cells of a row. Cells past the header's last follow, if that is the reader's last too.
func (h *Header) split(row string) (wanted []string, separator rune) {
	separator = h.separator
	cells := splitCells(row, separator)
	if len(cells) == 1 {
		separator = separatorOf(row, ' ')
		cells = splitCells(row, separator)
	}
	wanted = h.Select(cells)
	if len(cells) > len(h.names) && h.at[len(h.at)-1] == len(h.names)-1 {
		wanted = append(wanted, slices.DeleteFunc(cells[len(h.names):], func(c string) bool { return c == "" })...)
	}
	return wanted, separator
}
