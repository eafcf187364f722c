package registry

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/dtia-routing/dtia/region"
)

// maxName is the most characters kept of a name. Real ones have fewer than 200.
const maxName = 256

// Names gives each AS its name in an as2org file, or else its organisation's.
// A name is one line of printable text, which CSV, SVG and HTML must still
// escape. A nil Names is empty.
type Names map[region.ASN]string

// ReadNames reads the names in an as2org file. For the path "" it returns none.
func ReadNames(path string) (Names, error) {
	if path == "" {
		return Names{}, nil
	}
	t, err := ReadFiles(path)
	if err != nil {
		return nil, err
	}
	if len(t.Names) == 0 {
		return nil, fmt.Errorf("%s: it names no AS; give CAIDA's as2org file", path)
	}
	return t.Names, nil
}

// Label returns an AS as "AS1930 (RCCN)", or as "AS1930" if it has no name.
func (n Names) Label(a region.ASN) string {
	if n[a] == "" {
		return a.String()
	}
	return fmt.Sprintf("%v (%s)", a, n[a])
}

// Only returns the names of the given ASes.
func (n Names) Only(ases ...region.ASN) Names {
	some := Names{}
	for _, a := range ases {
		if n[a] != "" {
			some[a] = n[a]
		}
	}
	return some
}

// cleanName puts a space for each run of characters that a terminal would act on or XML cannot hold.
func cleanName(name string) string {
	words := strings.FieldsFunc(name, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
	runes := []rune(strings.Join(words, " "))
	return string(runes[:min(len(runes), maxName)])
}
