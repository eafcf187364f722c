package registry

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

var listHeadings = []string{"as", "asn", "asns", "ases", "aut", "aut-num", "as_number", "asnumber", "member", "members"}

// ReadList reads a plain list of ASes, separated by line ends, spaces, commas,
// semicolons or bars, with comments after #. Under a heading that begins with
// a name such as "asn", it reads the first column only.
func ReadList(f *textfile.File) ([]region.ASN, error) {
	var list []region.ASN
	var dotted textfile.Dotted
	headed := false
	for line, raw := range f.Lines() {
		text, _, _ := strings.Cut(string(raw), "#")
		words := strings.FieldsFunc(text, func(c rune) bool {
			return unicode.IsSpace(c) || strings.ContainsRune(`,;|"`, c)
		})
		switch {
		case len(words) == 0:
			if err := textfile.CheckBlank(string(raw)); err != nil {
				return nil, f.Errorf(line, "%w", err)
			}
			continue
		case strings.HasPrefix(text, "sep="):
			continue
		case headed:
			words = words[:1]
		case list == nil && slices.Contains(listHeadings, strings.ToLower(words[0])) &&
			!strings.ContainsAny(text, "0123456789"):
			headed = true
			continue
		}
		for _, word := range words {
			a, err := region.ParseASN(word)
			if err != nil {
				return nil, f.Errorf(line,
					"%w; a list holds only ASes, unless its first line is a heading such as asn,name", err)
			}
			dotted.See(word, uint32(a), line)
			list = append(list, a)
			if len(list) > MaxEntries {
				return nil, f.Errorf(line, "%w", errTooMany)
			}
		}
	}
	if err := cmp.Or(f.Err(), dotted.Doubt(f)); err != nil {
		return nil, err
	}
	if len(list) == 0 {
		return nil, f.Errorf(0, "there is no AS in it")
	}
	return list, nil
}

// ReadListFile is ReadList for a path.
func ReadListFile(path string) ([]region.ASN, error) {
	f, err := textfile.Open(path, MaxFileSize)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return ReadList(f)
}
