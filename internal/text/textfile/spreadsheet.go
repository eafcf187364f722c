package textfile

import (
	"fmt"
	"regexp"
	"strings"
)

// errorCell matches what follows the # of a spreadsheet's error value.
var errorCell = regexp.MustCompile(`^(N/A|NAME\?|(REF|VALUE|NUM|NULL|DIV/0)!)`)

// checkComment takes the comment of a line that has nothing else. It returns an error
// if it is one only because a spreadsheet's error value begins the row.
func checkComment(comment string) error {
	if cell := errorCell.FindString(comment); cell != "" {
		return fmt.Errorf("#%s is a spreadsheet's error value; correct or delete the row", cell)
	}
	return nil
}

// Dotted tells asdot from what spreadsheets and data frames make of plain
// numbers: 3.333 with a point between thousands, and 3333.0. One such number
// could be either, so it goes by all the AS numbers in a file.
type Dotted struct {
	first string
	line  int
	// Whether some number rules out thousands, or decimals, whether two dotted ones differ, and whether any
	// has no point.
	notThousands, notDecimals, several, plain bool
}

// See takes a field that has been read as the AS number n.
func (d *Dotted) See(field string, n uint32, line int) {
	high, low, ok := strings.Cut(field, ".")
	if !ok {
		d.SeePlain(n)
		return
	}
	if d.line == 0 {
		d.first, d.line = field, line
	}
	prefixed := high[0] > '9' // by AS
	d.notThousands = d.notThousands || prefixed || len(low) != 3 || len(high) > 3 || high == "0"
	d.notDecimals = d.notDecimals || prefixed || low != "0"
	d.several = d.several || field != d.first
}

// SeePlain takes an AS number that was written without a point.
func (d *Dotted) SeePlain(n uint32) {
	d.plain, d.notThousands = true, d.notThousands || n >= 1000 && n < 1<<16
}

// Doubt returns an error if the dotted numbers of f may not be asdot.
func (d *Dotted) Doubt(f *File) error {
	if d.line == 0 || d.notThousands && (d.notDecimals || d.plain && !d.several) {
		return nil
	}
	return f.Errorf(d.line, "%q could be asdot or a plain number that a spreadsheet formatted; "+
		"write the number without a point, or AS%s for asdot", d.first, d.first)
}
