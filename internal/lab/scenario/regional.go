package scenario

import (
	"context"
	"fmt"
	"strings"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/region"
)

// Regional is a Target with several regions. Its Table is that of an AS's node at home.
type Regional interface {
	Borders
	// CheckLocal returns an error unless the table of one AS can speak of another.
	CheckLocal(from, to region.ASN) error
	Parts() []Part
	// Layout returns the regions of the latest version.
	Layout() *directory.Layout
	// Works says which links should be up in a world.
	Works(w *World) Works
}

// Part is one region of a Regional.
type Part struct {
	Name string
	// Graphs holds each version of the region's graph, by sequence from 1.
	Graphs []*region.Graph
	Target Target
}

// expectExactEverywhere checks each region by itself, as if it were the only one.
func (r *Runner) expectExactEverywhere(ctx context.Context, parts []Part) (Check, error) {
	all := Check{Expected: "exact tables", OK: true, Found: "exact tables in " + plural(len(parts), "region")}
	var notes []string
	for _, part := range parts {
		world := *r.world
		world.graphs = part.Graphs
		c, err := (&Runner{target: part.Target, world: &world, options: r.options, rng: r.rng}).expectExact(ctx)
		if err != nil {
			return all, err
		}
		all.OK, all.Wrong, all.Sampled = all.OK && c.OK, all.Wrong+c.Wrong, all.Sampled || c.Sampled
		for _, detail := range c.Details {
			all.Details = append(all.Details, fmt.Sprintf("in %s, %s", part.Name, detail))
		}
		if c.Note != "" {
			notes = append(notes, fmt.Sprintf("in %s, %s", part.Name, c.Note))
		}
	}
	all.Note = strings.Join(notes, "; ")
	if !all.OK {
		all.Found = plural(all.Wrong, "node") + " wrong"
	}
	return all, nil
}
