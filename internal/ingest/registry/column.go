package registry

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// ReadColumn reads a file that gives one value for each AS, in rows like the
// example. A key begins with its AS. The same value twice is fine, and two
// different ones are an error.
func ReadColumn[K comparable](
	path, example string, parseKey func(string) (K, error), parse func(string) (string, error),
) (map[K]string, error) {
	f, err := textfile.Open(path, MaxFileSize)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	values, lines := map[K]string{}, map[K]int{}
	var fields []string
	var dotted textfile.Dotted
	for number, line := range f.Lines() {
		fields = textfile.AppendFields(fields[:0], string(line), "")
		if len(fields) == 0 {
			if err := textfile.CheckBlank(string(line)); err != nil {
				return nil, f.Errorf(number, "%w", err)
			}
			continue
		}
		if len(values) == 0 && textfile.IsHeading(fields) {
			continue
		}
		text, _, _ := strings.Cut(fields[0], "@")
		as, err := region.ParseASN(text)
		if err != nil {
			return nil, f.Errorf(number, "%w; a row begins with its AS, as %s", err, example)
		}
		dotted.See(text, uint32(as), number)
		a, value, err := parseRow(fields, example, parseKey, parse)
		switch old, had := values[a]; {
		case err != nil && strings.Contains(text, "."):
			return nil, f.Errorf(number, "%w (%s is asdot for %v)", err, text, as)
		case err != nil:
			return nil, f.Errorf(number, "%w", err)
		case had && old != value:
			return nil, f.Errorf(number, "%v has %s here, and %s on line %d", a, value, old, lines[a])
		case len(values) >= MaxEntries:
			return nil, f.Errorf(number, "more than %d ASes", MaxEntries)
		}
		values[a], lines[a] = value, number
	}
	if f.Err() == nil && len(values) == 0 {
		return nil, f.Errorf(0, "it holds no rows such as %s", example)
	}
	return values, cmp.Or(f.Err(), dotted.Doubt(f))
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
		return key, "", fmt.Errorf("the row has %d fields, parted by spaces or separators; write two, as %s",
			len(fields), example)
	}
	value, err := parse(fields[1])
	return key, value, err
}
