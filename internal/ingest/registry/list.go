package registry

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

var listColumns = []textfile.Column{{Names: append(slices.Clip(textfile.ASNames), "member", "members")}}

// ReadList reads a plain list of ASes, separated by line ends, spaces, commas,
// semicolons or bars. Under a header, it reads the column with a name such as "asn".
func ReadList(f *textfile.File) ([]region.ASN, error) {
	var list []region.ASN
	var dotted textfile.Dotted
	table := textfile.Table{Columns: listColumns, Row: func(r textfile.Row) error {
		words, err := listWords(r)
		if err != nil {
			return err
		}
		ases := make([]region.ASN, len(words))
		for i, word := range words {
			if ases[i], err = region.ParseASN(word); err != nil {
				return fmt.Errorf("%w; a list holds only ASes, unless it has a header such as asn,name", err)
			}
		}
		for i, a := range ases {
			dotted.See(words[i], uint32(a), r.Line)
		}
		list = append(list, ases...)
		if len(list) > MaxEntries {
			return errTooMany
		}
		return nil
	}}
	if err := cmp.Or(table.Read(f), dotted.Doubt(f)); err != nil {
		return nil, err
	}
	if len(list) == 0 {
		return nil, f.Errorf(0, "there is no AS in it")
	}
	return list, nil
}

// listWords returns the parts of a row that must be ASes.
func listWords(r textfile.Row) ([]string, error) {
	if r.Header == nil {
		return textfile.AppendFields(nil, r.Text, ""), nil
	}
	if len(r.Cells) > 1 {
		if _, err := region.ParseASN(r.Cells[1]); err == nil {
			return nil, errors.New("the row has more numbers than the header has columns; " +
				"name each column, or remove the header if all are ASes")
		}
	}
	return r.Cells[:1], nil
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
