package registry

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// Layout describes a file that gives one value for each AS.
type Layout struct {
	// Names are what a header may call the column of values. See textfile.Column.
	Names []string
	// Example is a row.
	Example string
}

// The layouts of the files that give each AS's region, and each node's endpoint.
var (
	Regions   = Layout{[]string{"region", "home", "homeregion", "rir", "registry"}, "3333,ripe"}
	Endpoints = Layout{[]string{"endpoint", "hostport", "address", "addr", "listen"}, "3333,192.0.2.1:4179"}
)

// ReadColumn reads a file that gives one value for each AS. A key begins with
// its AS. The same value twice is fine, and two different ones are an error.
func ReadColumn[K comparable](
	path string, layout Layout, parseKey func(string) (K, error), parse func(string) (string, error),
) (map[K]string, error) {
	f, err := textfile.Open(path, MaxFileSize)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	values, lines := map[K]string{}, map[K]int{}
	var dotted textfile.Dotted
	table := textfile.Table{Columns: []textfile.Column{{Names: textfile.ASNames}, {Names: layout.Names}}}
	table.Row = func(r textfile.Row) error {
		fields := r.Cells
		if r.Header == nil {
			fields = append(textfile.AppendFields(nil, r.Text, ""), "")
		}
		text, _, _ := strings.Cut(fields[0], "@")
		as, err := region.ParseASN(text)
		if err != nil {
			return fmt.Errorf("%w; write rows such as %s, or a header that names the columns", err, layout.Example)
		}
		fields = slices.DeleteFunc(fields, func(field string) bool { return field == "" })
		a, value, err := parseRow(fields, layout.Example, parseKey, parse)
		switch old, had := values[a]; {
		case err != nil && strings.Contains(text, "."):
			return fmt.Errorf("%w (%s is asdot for %v)", err, text, as)
		case err != nil:
			return err
		case had && old != value:
			return fmt.Errorf("%v has %s here, and %s on line %d", a, value, old, lines[a])
		case len(values) >= MaxEntries:
			return fmt.Errorf("more than %d ASes", MaxEntries)
		}
		dotted.See(text, uint32(as), r.Line)
		values[a], lines[a] = value, r.Line
		return nil
	}
	if err := cmp.Or(table.Read(f), dotted.Doubt(f)); err != nil {
		return nil, err
	}
	if len(values) == 0 {
		return nil, f.Errorf(0, "it holds no rows such as %s", layout.Example)
	}
	return values, nil
}

func parseRow[K any](
	fields []string, example string, parseKey func(string) (K, error), parse func(string) (string, error),
) (K, string, error) {
	key, err := parseKey(fields[0])
	if err != nil {
		return key, "", err
	}
	switch {
	case len(fields) == 1:
		return key, "", fmt.Errorf("nothing follows the AS; write rows such as %s", example)
	case len(fields) > 2:
		return key, "", fmt.Errorf("the row has %d fields, parted by spaces or separators; write two, as %s, "+
			"or a header that names every column", len(fields), example)
	}
	value, err := parse(fields[1])
	return key, value, err
}
