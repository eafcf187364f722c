package reshape

import (
	"context"
	"fmt"

	"github.com/dtia-routing/dtia/internal/ingest/registry"
	"github.com/dtia-routing/dtia/region"
)

// Import is the steps that prepare a graph for publishing.
type Import struct {
	// Tier1, if given, replaces the graph's.
	Tier1       []region.ASN
	BreakCycles bool
	// AS2Org, if given, is the file that tells siblings.
	AS2Org string
}

// Imported is what an Import made and changed.
type Imported struct {
	Graph    *region.Graph
	Broken   Broken
	Siblings Siblings
	Warnings []string
}

// Run breaks cycles first, so that marking siblings can keep the graph free of them.
func (im Import) Run(ctx context.Context, g *region.Graph) (r Imported, err error) {
	if h := g.Header(); len(im.Tier1) > 0 {
		h.Tier1 = im.Tier1
		if g, err = g.WithHeader(h); err != nil {
			return Imported{}, err
		}
	}
	input := g
	if im.BreakCycles {
		if g, r.Broken, err = BreakCycles(ctx, g); err != nil {
			return Imported{}, err
		}
	}
	if im.AS2Org != "" {
		table, err := registry.ReadFiles(im.AS2Org)
		if err != nil {
			return Imported{}, err
		}
		if !table.HasOrgs() {
			return Imported{}, fmt.Errorf("%s: it names no organisation; --siblings needs CAIDA's as2org file, "+
				"not a delegation file", im.AS2Org)
		}
		r.Warnings = append(r.Warnings, table.Warnings...)
		g, r.Siblings, err = MarkSiblings(g, func(a region.ASN) registry.Org { return table.Lookup(a).Org })
		if err != nil {
			return Imported{}, err
		}
	}
	if lost := lostWayUp(input, g); lost > 0 {
		r.Warnings = append(r.Warnings,
			fmt.Sprintf("breaking the cycles takes the way up to tier 1 from %d of the ASes; "+
				"'dtia graph check' lists those without one", lost))
	}
	r.Graph = g
	return r, nil
}

// lostWayUp compares two graphs that have the same ASes.
func lostWayUp(before, after *region.Graph) (lost int) {
	tier1, _ := Tier1(before)
	had := search(before, tier1, downward)
	for i, above := range search(after, tier1, downward) {
		if above == unreached && had[i] != unreached {
			lost++
		}
	}
	return lost
}
