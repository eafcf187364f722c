package graphreport

import (
	"fmt"
	"io"

	"github.com/dtia-routing/dtia/internal/ingest/importer"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/region"
)

// shownDisputes is how many links of each list the text of an import shows.
const shownDisputes = 10

// Sources says where the links of an import come from.
type Sources struct {
	Files []importer.File     `json:"files"`
	Paths importer.PathCounts `json:"paths"`
	Tier1 []region.ASN        `json:"tier1"`
	// BySource has an entry for each kind of file in the input.
	BySource      map[importer.Source]SourceCount `json:"sources"`
	Disagreements []Annotated                     `json:"disagreements"`
	// Weakened has the links whose best claim would have closed a provider cycle.
	Weakened []Annotated `json:"weakened"`
}

// SourceCount counts the links that a source speaks of, and those of which no more trusted one does.
type SourceCount struct {
	Links   int `json:"links"`
	Decided int `json:"decided"`
}

// Annotated is a link with its fourth column.
type Annotated struct {
	Link
	Evidence string `json:"evidence"`
}

func (a Annotated) String() string { return a.Link.String() + "|" + a.Evidence }

// NewSources describes the merged graph of an import. It returns nil for a lone graph file.
func NewSources(r *importer.Result, tier1 []region.ASN) *Sources {
	if r.Lone {
		return nil
	}
	s := &Sources{r.Files, r.Paths, nonNil(tier1), map[importer.Source]SourceCount{}, []Annotated{}, []Annotated{}}
	for _, f := range r.Files {
		s.BySource[f.Source] = SourceCount{}
	}
	for e := range r.All(r.Graph) {
		for i, c := range e.Claims {
			n := s.BySource[c.Source]
			if i == 0 {
				n.Decided++
			}
			if i == 0 || e.Claims[i-1].Source != c.Source {
				n.Links++
			}
			s.BySource[c.Source] = n
		}
		if e.Disputed() {
			s.Disagreements = append(s.Disagreements, Annotated{LinkOf(e.Arc), e.String()})
		}
		if e.Change == importer.Cycle {
			s.Weakened = append(s.Weakened, Annotated{LinkOf(e.Arc), e.String()})
		}
	}
	return s
}

func (s *Sources) print(w io.Writer) {
	if len(s.Tier1) > 0 {
		fmt.Fprintln(w, "Tier 1:", textfmt.Join(s.Tier1, " "))
	}
	fmt.Fprintln(w, "\nRead:")
	for _, f := range s.Files {
		fmt.Fprintf(w, "  %s: %s\n", f.Name, content(f))
	}
	if _, ok := s.BySource[importer.BGP]; ok {
		p := s.Paths
		fmt.Fprintf(w, "\nDistinct paths: %s\n", grouped(p.Distinct))
		fmt.Fprintf(w, "  Left out: %s with a loop, %s with a detour out of tier 1 and back\n",
			count(p.Looped, "route"), count(p.Leaked, "path"))
		fmt.Fprintf(w, "  Shortened: %s at an AS set or placeholder, %s at a private or reserved AS\n",
			count(p.Shortened, "route"), count(p.Private, "path"))
	}
	fmt.Fprintln(w, "\nLinks by source:")
	for source := importer.GraphFile; source <= importer.RPSL; source++ {
		if n, ok := s.BySource[source]; ok {
			fmt.Fprintf(w, "  %-4v  %s, of which it decides %s\n", source, grouped(n.Links), grouped(n.Decided))
		}
	}
	if len(s.Disagreements) == 0 {
		fmt.Fprintln(w, "\nDisagreements: 0")
	}
	first := func(title string, links []Annotated) {
		section(w, title, links[:min(len(links), shownDisputes)], len(links), 0)
	}
	first("Disagreements", s.Disagreements)
	first("Links weakened to avoid a provider cycle", s.Weakened)
}

func content(f importer.File) string {
	text := map[importer.Source]string{
		importer.GraphFile: count(f.Links, "link"),
		importer.ASPA:      count(f.ASPAs, "ASPA"),
		importer.BGP:       count(f.Routes, "route") + " to " + count(f.Prefixes, "prefix"),
		importer.RPSL:      count(f.Objects, "RPSL object"),
	}[f.Source]
	if f.Skipped > 0 {
		text += ", " + count(f.Skipped, "bad record") + " skipped"
	}
	if f.CutOff != "" {
		text += ", cut off"
	}
	return text
}
