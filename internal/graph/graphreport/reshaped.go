package graphreport

import (
	"fmt"
	"io"

	"github.com/dtia-routing/dtia/internal/graph/reshape"
	"github.com/dtia-routing/dtia/internal/ingest/importer"
	"github.com/dtia-routing/dtia/region"
)

// Cut is the result of dtia graph cut.
type Cut struct {
	Size
	// Members counts the ASes that were asked for.
	Members int `json:"members"`
}

// Print writes the result.
func (c Cut) Print(w io.Writer) {
	fmt.Fprintf(w, "%v\n%s asked for, %s brought in with them\n",
		c.Size, count(c.Members, "AS"), grouped(c.ASes-c.Members))
}

// Import is the result of dtia graph import. Links have the labels of the input.
type Import struct {
	Size
	Broken []Link `json:"broken"`
	// Fewest is true if it is proven that no fewer links break every cycle.
	Fewest       bool           `json:"fewest"`
	Siblings     []Link         `json:"siblings"`
	SiblingsKept []Link         `json:"siblings_kept"`
	Cycles       [][]region.ASN `json:"cycles"`
	// Sources is nil for a lone graph file.
	*Sources
	Explained Explanations `json:"explained,omitempty"`
}

// NewImport describes an import, and explains some of its links.
func NewImport(merged *importer.Result, r reshape.Imported, explain []region.Link) Import {
	return Import{
		SizeOf(r.Graph), mapped(r.Broken.Links, LinkOf), r.Broken.Fewest,
		mapped(r.Siblings.Marked, LinkOf), mapped(r.Siblings.Kept, LinkOf), mapped(r.Graph.Cycles(), region.Cycle.ASNs),
		NewSources(merged, r.Graph.Header().Tier1), Explain(merged, r.Graph, explain),
	}
}

// Print writes the result. It lists every broken link and counts the siblings.
func (im Import) Print(w io.Writer) {
	fmt.Fprintln(w, im.Size)
	if len(im.Siblings)+len(im.SiblingsKept) > 0 {
		fmt.Fprintf(w, "Marked %s between siblings as p2patt, and left %s that would have made a cycle\n",
			count(len(im.Siblings), "link"), grouped(len(im.SiblingsKept)))
	}
	if im.Sources != nil {
		im.print(w)
	}
	quality := "none of which could be spared"
	if im.Fewest {
		quality = "the fewest possible"
	}
	list(w, "Links made plain peerings to break cycles, "+quality, im.Broken, 0)
	if len(im.Explained) > 0 {
		fmt.Fprintln(w)
		im.Explained.Print(w)
	}
}
