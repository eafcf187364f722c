package prefixmap

import (
	"regexp"

	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// groupedCell matches a last cell that may be one number with separators between its thousands.
var groupedCell = regexp.MustCompile(`[";\t](\d{1,3}(?:[,'\pZ]\d{3})+)[";\s]*$`)

// doubts looks out for origins that a spreadsheet has formatted, and that would
// read as other ASes: 64,500 as two, and 64.500 or 64500.0 as asdot.
type doubts struct {
	dotted textfile.Dotted
	// grouped is the first cell like 64,500. It is a list if any origin has four digits.
	grouped string
	line    int
	long    bool
}

// see takes a row, whose fields after the prefix were read as the origins.
func (d *doubts) see(row string, line int, fields []string, origins []region.ASN) {
	for i, a := range origins {
		d.dotted.See(fields[i], uint32(a), line)
		d.long = d.long || a >= 1000
	}
	if !d.long && d.line == 0 && len(origins) > 1 {
		if match := groupedCell.FindStringSubmatch(row); match != nil {
			d.grouped, d.line = match[1], line
		}
	}
}

func (d *doubts) err(f *textfile.File) error {
	if d.line != 0 && !d.long {
		return f.Errorf(d.line, "%.60q could be several origins or one number that a spreadsheet formatted; "+
			"join origins by _, or write the number with digits only", d.grouped)
	}
	return d.dotted.Doubt(f)
}
