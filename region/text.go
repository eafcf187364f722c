package region

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/textfile"
)

// textReader turns graph text into a Graph.
type textReader struct {
	readOptions
	file       *textfile.File
	builder    *builder
	signs      signs
	dotted     textfile.Dotted
	directives directives
	begun      bool // A heading can no longer come.
}

func readText(f *textfile.File, o readOptions) (*Graph, error) {
	r := &textReader{readOptions: o, file: f, builder: newBuilder()}
	for line, text := range f.Lines() {
		if err := r.line(line, text); err != nil {
			return nil, f.Errorf(line, "%w", err)
		}
	}
	if err := f.Err(); err != nil {
		return nil, err
	}
	if line, err := r.settleSigns(); err != nil {
		return nil, f.Errorf(line, "%w", err)
	}
	for _, a := range r.builder.asns { // The fast path does not show its rows to r.dotted.
		r.dotted.SeePlain(uint32(a))
	}
	if err := r.dotted.Doubt(f); err != nil {
		return nil, err
	}
	if len(r.builder.asns) == 0 {
		return nil, f.Errorf(0, "there is no link in it; %s", lineHint)
	}
	t, err := r.builder.finish(r.repeated)
	if err != nil {
		return nil, err
	}
	return r.applyDirectives(t.graph())
}

func (r *textReader) line(line int, text []byte) error {
	if row, ok := parsePlainRow(text); ok {
		return r.add(row, line)
	}
	body, comment, _ := strings.Cut(string(text), "#")
	fields, piped := splitRow(body)
	if len(fields) == 0 {
		if err := textfile.CheckBlank(string(text)); err != nil {
			return err
		}
		return r.comment(line, comment)
	}
	row, err := parseRow(fields, piped)
	switch {
	case err == nil:
		r.dotted.See(fields[0], uint32(row.From), line)
		r.dotted.See(fields[1], uint32(row.To), line)
		return r.add(row, line)
	case r.begun:
		return err
	case strings.HasPrefix(strings.ToLower(fields[0]), "sep="): // A spreadsheet's note to itself.
		return nil
	case strings.ContainsAny(fields[0], "{["):
		return errors.New("this is JSON or another structured format, not graph text; " + lineHint)
	case isHeading(fields):
		return r.heading(line, strings.ToLower(fields[0]))
	default:
		return err
	}
}

// heading looks in the first column's name for a sign that the ASes are swapped.
func (r *textReader) heading(line int, first string) error {
	r.begun = true
	if slices.Contains([]string{"to", "target", "dst", "dest", "destination"}, first) {
		return fmt.Errorf("the heading begins with %q, but the columns must be in the order from, to, relationship",
			first)
	}
	if strings.Contains(first, "customer") {
		r.signs.customerFirst = line
	}
	return nil
}

func (r *textReader) add(row row, line int) error {
	r.begun = true
	if row.From == row.To {
		return r.flaw(Flaw{Kind: SelfLoop, Line: line, Arc: row.Arc})
	}
	if row.code == named || row.code == codeZero {
		return r.builder.addArc(row.Arc, line)
	}
	return r.addCoded(row, line)
}

func (r *textReader) repeated(first, again mention) error {
	f := Flaw{Kind: Conflict, Line: again.line, Arc: again.Arc, FirstLine: first.line, FirstRel: first.Rel}
	if first.Rel == again.Rel {
		// The old format gives each link from both ends, so its second line is expected.
		if r.format == FormatOld && r.signs.mirrored != first.Link() {
			r.signs.mirrored = first.Link()
			return nil
		}
		f.Kind = Duplicate
	}
	if err := r.flaw(f); err != nil {
		return r.file.Errorf(f.Line, "%w", err)
	}
	return nil
}

func (r *textReader) flaw(f Flaw) error {
	if r.report != nil {
		r.report(f)
	} else if f.Kind.Fatal() {
		return errors.New(f.String() + "; 'dtia graph check' lists all such lines")
	}
	return nil
}
