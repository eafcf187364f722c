package region

import (
	"fmt"
	"slices"
	"strings"
)

// dotted tells asdot from what spreadsheets and data frames make of plain
// numbers: 3.333 with a point between thousands, and 3333.0. One such number
// could be either, so it goes by all the dotted numbers in a file.
type dotted struct {
	first string
	line  int
	// Whether some number rules out thousands, or decimals, and whether two differ.
	notThousands, notDecimals, several bool
}

func (d *dotted) see(field string, line int) {
	high, low, ok := strings.Cut(field, ".")
	if !ok {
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

// doubt returns an error if the dotted numbers may not be asdot.
func (d *dotted) doubt(asns []ASN) error {
	if d.line == 0 {
		return nil
	}
	ungrouped := slices.ContainsFunc(asns, func(a ASN) bool { return a >= 1000 && a < 1<<16 })
	if !d.notThousands && !ungrouped || !d.notDecimals && d.several {
		return fmt.Errorf("%q could be asdot or a plain number that a spreadsheet formatted; write the number without a point, or AS%s for asdot", d.first, d.first)
	}
	return nil
}
