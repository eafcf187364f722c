package mrt

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// Columns of bgpdump -m. With ADD-PATH, the path's identifier stands before the path.
const (
	columnAction    = 2
	columnPeer      = 4
	columnPrefix    = 5
	columnPath      = 6
	columnLocalPref = 9
)

var errColumns = errors.New("the line has too few columns")

func (d *decoder) readText(f *textfile.File) error {
	var columns []string
	var last int
	var short bool // The last line has too few columns: it is bad if another follows, and else cut off.
	for number, line := range f.Lines() {
		text := strings.TrimSpace(string(line))
		if text == "" || text[0] == '#' {
			continue
		}
		if short {
			d.stats.Skip("line", int64(last), errColumns)
		}
		columns = slices.AppendSeq(columns[:0], strings.SplitSeq(text, "|"))
		err := d.line(columns)
		last, short = number, errors.Is(err, errColumns)
		if err != nil && !short {
			d.stats.Skip("line", int64(number), err)
		}
		if d.stopped != nil {
			return f.Errorf(number, "%w", d.stopped)
		}
	}
	switch err := f.Err(); {
	case errors.Is(err, textfile.ErrTruncated):
		d.stats.CutOff = fmt.Sprintf("after line %d", last)
	case err != nil:
		return err
	case short:
		d.stats.CutOff = fmt.Sprintf("in line %d", last)
	}
	return nil
}

func (d *decoder) line(columns []string) error {
	if len(columns) <= columnAction {
		return errColumns
	}
	action := strings.TrimSpace(columns[columnAction])
	if action == "W" || action == "STATE" {
		return nil
	}
	if strings.Contains(columns[0], "_AP") && len(columns) > columnPath {
		columns = slices.Delete(columns, columnPath, columnPath+1)
	}
	// Only a further column shows that the path is whole.
	if len(columns) <= columnPath+1 {
		return errColumns
	}
	if action != "A" && action != "B" {
		return fmt.Errorf("%.20q is none of A, B, W and STATE", action)
	}
	prefix, err := netip.ParsePrefix(strings.TrimSpace(columns[columnPrefix]))
	if err != nil {
		return fmt.Errorf("%.60q is not a prefix", columns[columnPrefix])
	}
	if d.route.Peer, err = parseASN(columns[columnPeer]); err != nil {
		return err
	}
	if err := d.textPath(columns[columnPath]); err != nil {
		return err
	}
	d.route.Internal = len(columns) > columnLocalPref && strings.Trim(columns[columnLocalPref], "0 ") != ""
	d.emit(prefix.Masked())
	return nil
}

// textPath reads a path such as "(65001 65002) 1 2 {3,4}". Round and square brackets hold a confederation.
func (d *decoder) textPath(text string) error {
	r := &d.route
	r.Path, r.Set = r.Path[:0], r.Set[:0]
	for text = strings.TrimSpace(text); text != ""; text = strings.TrimSpace(text) {
		bracket := strings.IndexByte("{([", text[0])
		if bracket < 0 {
			word, rest, _ := strings.Cut(text, " ")
			a, err := parseASN(word)
			if err != nil {
				return err
			}
			r.Path, r.Set, text = append(r.Path, a), r.Set[:0], rest
			continue
		}
		inside, rest, closed := strings.Cut(text[1:], "})]"[bracket:bracket+1])
		if !closed {
			return errPath
		}
		text = rest
		if bracket > 0 {
			continue
		}
		r.Path, r.Set = append(r.Path, 0), r.Set[:0]
		for _, word := range textfile.AppendFields(nil, inside, "") {
			a, err := parseASN(word)
			if err != nil {
				return err
			}
			r.Set = append(r.Set, a)
		}
	}
	return nil
}

// parseASN also takes 0, which dumps do hold.
func parseASN(word string) (region.ASN, error) {
	if word == "0" {
		return 0, nil
	}
	return region.ParseASN(word)
}
