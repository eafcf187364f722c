package region

import "fmt"

// FlawKind is what can be wrong with a line of graph text that reads well by itself.
type FlawKind string

// The kinds of flaw.
const (
	// Duplicate gives a link again with the same relationship.
	Duplicate FlawKind = "duplicate"
	// Conflict gives a link again with another relationship.
	Conflict FlawKind = "conflict"
	// SelfLoop links an AS to itself.
	SelfLoop FlawKind = "self_loop"
	// AbsentTier1 names a tier-1 AS that is not in the graph.
	AbsentTier1 FlawKind = "absent_tier1"
)

// Fatal reports whether such a flaw stops a reader that was not given WithFlaws.
func (k FlawKind) Fatal() bool { return k == Conflict || k == SelfLoop }

// Flaw is a line of graph text that adds nothing to the graph.
type Flaw struct {
	Kind FlawKind
	Line int
	// Arc is what the line says. For AbsentTier1 it holds only the AS, as From.
	Arc Arc
	// FirstLine and FirstRel are, for a Duplicate or a Conflict, the earlier
	// line and the label that it gives to the arc.
	FirstLine int
	FirstRel  Rel
}

// String describes the flaw, without its own line number.
func (f Flaw) String() string {
	switch f.Kind {
	case Duplicate:
		return fmt.Sprintf("link %v repeats line %d", f.Arc.Link(), f.FirstLine)
	case Conflict:
		return fmt.Sprintf("link %v has two relationships: here %s, but on line %d %s",
			f.Arc.Link(), inWords(f.Arc), f.FirstLine, inWords(Arc{f.Arc.From, f.Arc.To, f.FirstRel}))
	case SelfLoop:
		return fmt.Sprintf("%v is linked to itself", f.Arc.From)
	default:
		return fmt.Sprintf("tier 1 names %v, which is not in the graph", f.Arc.From)
	}
}

func inWords(a Arc) string {
	switch a.Rel {
	case C2P:
		return inWords(a.Reverse())
	case P2C:
		return fmt.Sprintf("%v is the provider of %v", a.From, a.To)
	case P2P:
		return "they are peers"
	default:
		return "they are " + a.Rel.String() + " peers"
	}
}
