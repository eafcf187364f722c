package region

import (
	"errors"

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
}

func readText(f *textfile.File, o readOptions) (*Graph, error) {
	r := &textReader{readOptions: o, file: f, builder: newBuilder()}
	table := textfile.Table{
		Columns: linkColumns, InOrder: true, Row: r.row, Plain: r.plainRow, Comment: r.comment,
		IsValue: isRelWord,
	}
	if err := table.Read(f); err != nil {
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

func (r *textReader) plainRow(line int, text []byte) (bool, error) {
	if row, ok := parsePlainRow(text); ok {
		return true, r.add(row, line)
	}
	return false, nil
}

func (r *textReader) row(in textfile.Row) error {
	fields, piped := in.Cells, in.Separator == '|'
	if in.Header == nil {
		fields, piped = splitRow(in.Text)
	}
	row, err := parseRow(fields, piped)
	if err != nil {
		return err
	}
	if row, err = r.byRoles(row, in.Header.Name(0)); err != nil {
		return err
	}
	r.dotted.See(fields[0], uint32(row.From), in.Line)
	r.dotted.See(fields[1], uint32(row.To), in.Line)
	return r.add(row, in.Line)
}

func (r *textReader) add(row row, line int) error {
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
