package importer

import (
	"bufio"
	"bytes"
	"io"
	"iter"
	"slices"
	"strconv"

	"github.com/dtia-routing/dtia/region"
)

// Change says why a link's label is not that of its first claim.
type Change string

// The changes. A later step may undo an earlier one.
const (
	Unchanged Change = ""
	Cycle     Change = "cycle"
	Siblings  Change = "as2org"
)

// Evidence is a link of the final graph, and what it rests on.
type Evidence struct {
	// Arc is seen from the lower AS number.
	Arc region.Arc
	// Claims has the most trusted first, and is never empty.
	Claims []Claim
	Change Change
}

// Disputed reports whether the sources disagree.
func (e Evidence) Disputed() bool {
	return slices.ContainsFunc(e.Claims, func(c Claim) bool { return c.Arc != e.Claims[0].Arc })
}

// String returns the link's fourth column, such as "aspa,bgp:12,!rpsl:1".
func (e Evidence) String() string {
	var column []byte
	for i, c := range e.Claims {
		if i > 0 {
			column = append(column, ',')
		}
		if c.Arc != e.Arc {
			column = append(column, '!')
		}
		column = append(column, c.Source.String()...)
		if c.Support > 0 {
			column = strconv.AppendInt(append(column, ':'), int64(c.Support), 10)
		}
	}
	if e.Change != Unchanged {
		return string(e.Change) + "," + string(column)
	}
	return string(column)
}

// in compares a link with its label in final, which is Result.Graph after any breaking of cycles and marking
// of siblings.
func (e *evidence) in(final *region.Graph) Evidence {
	out := Evidence{Arc: e.decided, Claims: e.claims}
	out.Arc.Rel, _ = final.Rel(out.Arc.From, out.Arc.To)
	switch {
	case out.Arc == e.claims[0].Arc:
	case out.Arc.Rel == region.P2PAtt:
		out.Change = Siblings
	default:
		out.Change = Cycle
	}
	return out
}

// All yields each link of final, ascending. That graph has the links of r.Graph, some perhaps relabelled.
func (r *Result) All(final *region.Graph) iter.Seq[Evidence] {
	return func(yield func(Evidence) bool) {
		for _, e := range r.links {
			if !yield(e.in(final)) {
				return
			}
		}
	}
}

// Evidence looks up one link. See All for final.
func (r *Result) Evidence(final *region.Graph, l region.Link) (Evidence, bool) {
	if rel, ok := r.Graph.Rel(l.A, l.B); ok && r.Lone {
		arc := region.Arc{From: l.A, To: l.B, Rel: rel}
		e := evidence{[]Claim{{Source: GraphFile, Arc: arc, Reason: "given in " + r.first}}, arc}
		return e.in(final), true
	}
	at, ok := slices.BinarySearchFunc(r.links, l, func(e *evidence, l region.Link) int { return e.link().Compare(l) })
	if !ok {
		return Evidence{}, false
	}
	return r.links[at].in(final), true
}

// ExamplePath returns a shortest observed path over a link, or nil.
func (r *Result) ExamplePath(l region.Link) []region.ASN { return r.paths.Example(l) }

// WriteText writes final as graph text, with each link's evidence in a fourth column unless r is Lone.
func (r *Result) WriteText(w io.Writer, final *region.Graph) error {
	if r.Lone {
		return final.WriteText(w)
	}
	var text bytes.Buffer
	if err := final.WriteText(&text); err != nil {
		return err
	}
	out := bufio.NewWriter(w) // It keeps its first error for Flush.
	next := 0                 // Graph text has the links in the order of r.links.
	for line := range bytes.Lines(text.Bytes()) {
		if line[0] != '#' {
			line = slices.Concat(line[:len(line)-1], []byte("|"+r.links[next].in(final).String()+"\n"))
			next++
		}
		_, _ = out.Write(line)
	}
	return out.Flush()
}
