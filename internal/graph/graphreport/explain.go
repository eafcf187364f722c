package graphreport

import (
	"fmt"
	"io"
	"slices"

	"github.com/dtia-routing/dtia/internal/ingest/importer"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/region"
)

// Explanation is the evidence for one link.
type Explanation struct {
	Asked string `json:"asked"`
	// Link is nil if no source gives the link.
	Link   *Annotated      `json:"link"`
	Change importer.Change `json:"change,omitempty"`
	Claims []Claim         `json:"claims"`
}

// Claim is what one source says of a link.
type Claim struct {
	Source importer.Source `json:"source"`
	Link
	Reason string `json:"reason"`
	// Paths and Example are set for observed paths.
	Paths   int          `json:"paths,omitempty"`
	Example []region.ASN `json:"example,omitempty"`
}

// Explanations is the result of --explain.
type Explanations []Explanation

// Explain looks up links in final, the graph that an import ends with.
func Explain(r *importer.Result, final *region.Graph, links []region.Link) Explanations {
	return mapped(links, func(l region.Link) Explanation {
		e, found := r.Evidence(final, l)
		x := Explanation{Asked: l.String(), Change: e.Change}
		if found {
			x.Link = &Annotated{LinkOf(e.Arc), e.String()}
		}
		x.Claims = mapped(e.Claims, func(c importer.Claim) Claim {
			claim := Claim{Source: c.Source, Link: LinkOf(c.Arc), Reason: c.Reason}
			if c.Source == importer.BGP {
				claim.Paths, claim.Example = c.Support, r.ExamplePath(l)
			}
			return claim
		})
		return x
	})
}

// Complete reports whether the graph has each of the links.
func (xs Explanations) Complete() bool {
	return !slices.ContainsFunc(xs, func(x Explanation) bool { return x.Link == nil })
}

// Print writes the result.
func (xs Explanations) Print(w io.Writer) {
	for _, x := range xs {
		if x.Link == nil {
			fmt.Fprintf(w, "%s: no source gives this link\n", x.Asked)
			continue
		}
		fmt.Fprintf(w, "%s: %s\n", x.Asked, x.Link.inWords())
		switch x.Change {
		case importer.Cycle:
			fmt.Fprintln(w, "  The first claim below would close a provider cycle.")
		case importer.Siblings:
			fmt.Fprintln(w, "  Both belong to one organisation.")
		}
		for _, c := range x.Claims {
			fmt.Fprintf(w, "  %-4v  %s: %s\n", c.Source, c.inWords(), c.Reason)
			if c.Paths > 0 {
				fmt.Fprintf(w, "        seen in %s, such as %s\n", count(c.Paths, "path"), textfmt.Join(c.Example, " "))
			}
		}
	}
}

func (l Link) inWords() string {
	switch l.Rel {
	case region.P2C.String():
		return fmt.Sprintf("%v is the provider of %v", l.From, l.To)
	case region.P2P.String():
		return "peers"
	}
	return "peers with transit (" + l.Rel + ")"
}
