package importer

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/ingest/relationships"
	"github.com/dtia-routing/dtia/region"
)

func (im *importer) merge(ctx context.Context) error {
	header, ases := im.header()
	if len(im.Tier1) > 0 {
		header.Tier1 = im.Tier1
	}
	inferredTier1, err := im.gather(header.Tier1)
	if err != nil {
		return err
	}
	if len(im.byLink)+len(ases) == 0 {
		return errors.New(strings.Join(append(im.Warnings, "the files show no link between two ASes"), "; "))
	}
	im.links = slices.SortedFunc(maps.Values(im.byLink), func(a, b *evidence) int { return a.link().Compare(b.link()) })
	arcs, err := decide(ctx, im.links)
	if err != nil {
		return err
	}
	g, err := region.New(region.Header{}, arcs, ases...)
	if err != nil {
		return err
	}
	header.Tier1 = slices.DeleteFunc(slices.Clone(header.Tier1), func(a region.ASN) bool { return !g.Has(a) })
	if len(header.Tier1) == 0 {
		// A more trusted source may have given one of them a provider.
		header.Tier1 = slices.DeleteFunc(inferredTier1, func(a region.ASN) bool {
			i, _ := g.Index(a)
			return len(g.Heads(i, region.C2P)) > 0
		})
	}
	im.Graph, err = g.WithHeader(header)
	return err
}

// header lays the graph files' headers over each other, and lists their ASes.
func (im *importer) header() (h region.Header, ases []region.ASN) {
	h.Endpoints = map[region.ASN]string{}
	for _, g := range im.graphs {
		own := g.Header()
		h.Region, h.Sequence = cmp.Or(own.Region, h.Region), cmp.Or(own.Sequence, h.Sequence)
		h.AnnounceStubs = h.AnnounceStubs || own.AnnounceStubs
		maps.Copy(h.Endpoints, own.Endpoints)
		if len(g.tier1) > 0 {
			h.Tier1 = g.tier1
		}
		ases = append(ases, g.ASNs()...)
	}
	return h, ases
}

func (e *evidence) link() region.Link { return e.claims[0].Arc.Link() }

// decide takes the links from the best supported to the least, so that a cycle costs its weakest link.
// Graph files are taken as they are, even with a cycle.
func decide(ctx context.Context, links []*evidence) ([]region.Arc, error) {
	links = slices.Clone(links)
	// Mutual transit comes after the provider links of its source: it can fall back on one direction.
	lateral := map[bool]int{true: 1}
	slices.SortStableFunc(links, func(x, y *evidence) int {
		a, b := &x.claims[0], &y.claims[0]
		if a.Source == ASPA && b.Source == ASPA {
			return lateral[a.Arc.Rel.Lateral()] - lateral[b.Arc.Rel.Lateral()]
		}
		return cmp.Or(cmp.Compare(a.Source, b.Source), b.Support-a.Support)
	})
	var hierarchy relationships.Hierarchy
	arcs := make([]region.Arc, len(links))
	for i, e := range links {
		if err := cmp.Or(ctx.Err(), hierarchy.Err()); err != nil {
			return nil, err
		}
		e.decided = e.claims[0].Arc
		if e.claims[0].Source == GraphFile {
			hierarchy.Force(e.decided)
		} else if !hierarchy.Add(e.decided) {
			e.decided = fallBack(&hierarchy, e.decided)
		}
		arcs[i] = e.decided
	}
	return arcs, hierarchy.Err()
}

// fallBack adds what it can of a link that would close a cycle.
func fallBack(h *relationships.Hierarchy, a region.Arc) region.Arc {
	if a.Rel.Lateral() {
		for _, rel := range []region.Rel{region.P2C, region.C2P} {
			a.Rel = rel
			if h.Add(a) {
				return a
			}
		}
	}
	a.Rel = region.P2P
	return a
}
