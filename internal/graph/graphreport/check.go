package graphreport

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/reshape"
	"github.com/dtia-routing/dtia/region"
)

// maxListed bounds the flaws of each kind that a Check keeps. It counts all.
const maxListed = 100_000

// Check is the result of dtia graph check.
type Check struct {
	Size
	// OK is false if there is a cycle, a conflict or a self loop.
	OK           bool           `json:"ok"`
	Cycles       [][]region.ASN `json:"cycles"`
	Conflicts    []Flaw         `json:"conflicts"`
	SelfLoops    []Flaw         `json:"self_loops"`
	Duplicates   []Flaw         `json:"duplicates"`
	AbsentTier1  []Flaw         `json:"absent_tier1"`
	Tier1        []region.ASN   `json:"tier1"`
	Tier1Guessed bool           `json:"tier1_guessed"`
	NoWayUp      []region.ASN   `json:"no_way_up"`

	cycles []region.Cycle
	totals map[region.FlawKind]int
}

// Flaw is a line that adds nothing to the graph.
type Flaw struct {
	Line      int          `json:"line"`
	FirstLine int          `json:"first_line,omitempty"`
	ASes      []region.ASN `json:"ases"`
	Message   string       `json:"message"`
}

func (f Flaw) String() string { return fmt.Sprintf("line %d: %s", f.Line, f.Message) }

// NewCheck checks the graph that load reads with the given option.
func NewCheck(load func(region.ReadOption) (*region.Graph, error)) (*Check, error) {
	c := &Check{totals: map[region.FlawKind]int{}}
	flaws := map[region.FlawKind][]region.Flaw{}
	g, err := load(region.WithFlaws(func(f region.Flaw) {
		c.totals[f.Kind]++
		if c.totals[f.Kind] <= maxListed {
			flaws[f.Kind] = append(flaws[f.Kind], f)
		}
	}))
	if err != nil {
		return nil, err
	}
	c.Conflicts, c.SelfLoops = byLine(flaws[region.Conflict]), byLine(flaws[region.SelfLoop])
	c.Duplicates, c.AbsentTier1 = byLine(flaws[region.Duplicate]), byLine(flaws[region.AbsentTier1])
	c.Size, c.cycles = SizeOf(g), g.Cycles()
	c.Cycles = mapped(c.cycles, region.Cycle.ASNs)
	tier1, guessed := reshape.Tier1(g)
	c.Tier1, c.Tier1Guessed, c.NoWayUp = mapped(tier1, g.ASN), guessed, nonNil(reshape.Stranded(g, tier1))
	c.OK = len(c.Cycles)+len(c.Conflicts)+len(c.SelfLoops) == 0
	return c, nil
}

func byLine(flaws []region.Flaw) []Flaw {
	slices.SortStableFunc(flaws, func(a, b region.Flaw) int { return cmp.Compare(a.Line, b.Line) })
	return mapped(flaws, func(f region.Flaw) Flaw {
		ases := []region.ASN{f.Arc.From}
		if f.FirstLine != 0 {
			ases = append(ases, f.Arc.To)
		}
		return Flaw{f.Line, f.FirstLine, ases, f.String()}
	})
}

// Print writes the result, with up to limit items in each list.
func (c *Check) Print(w io.Writer, limit int) {
	fmt.Fprintln(w, c.Size)
	printTier1(w, c.Tier1, c.Tier1Guessed)
	list(w, "Fault, provider cycles (one of each group that shares ASes)", c.cycles, limit)
	section(w, "Fault, conflicting lines", c.Conflicts, c.totals[region.Conflict], limit)
	section(w, "Fault, self loops", c.SelfLoops, c.totals[region.SelfLoop], limit)
	section(w, "Note, duplicate lines", c.Duplicates, c.totals[region.Duplicate], limit)
	section(w, "Note, tier-1 ASes without a link", c.AbsentTier1, c.totals[region.AbsentTier1], limit)
	list(w, "Note, ASes with no way up to tier 1", c.NoWayUp, limit)
	switch {
	case c.OK:
		fmt.Fprintln(w, "\nOK: the graph can be published.")
	case len(c.Conflicts)+len(c.SelfLoops) > 0:
		fmt.Fprintln(w, "\nNot OK: correct or remove the faulty lines.")
	default:
		fmt.Fprintln(w, "\nNot OK: correct the cycles, or run 'dtia graph import --break-cycles'.")
	}
}

func printTier1(w io.Writer, tier1 []region.ASN, guessed bool) {
	fmt.Fprint(w, "Tier 1")
	if guessed {
		fmt.Fprint(w, " (guessed, as the file names none)")
	}
	fmt.Fprint(w, ":")
	for _, a := range tier1 {
		fmt.Fprintf(w, " %d", a)
	}
	if len(tier1) == 0 {
		fmt.Fprint(w, " none")
	}
	fmt.Fprintln(w)
}
