package directory

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/reshape"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/region"
)

// Layout is one graph, split into regions.
type Layout struct {
	// Directory has no keys or endpoints yet.
	*Directory
	Graphs map[string]*region.Graph
	// Placed counts the ASes that got their home from a neighbour.
	Placed int
}

// Split gives each region its members, tier 1, and every AS above or beside
// those. The map of homes may leave ASes out, and may name some that g lacks.
func Split(g *region.Graph, homes map[region.ASN]string) (*Layout, error) {
	if _, err := g.Hierarchy(); err != nil {
		return nil, err
	}
	h := g.Header()
	top, _ := reshape.Tier1(g)
	h.Tier1 = nil
	for _, i := range top {
		h.Tier1 = append(h.Tier1, g.ASN(i))
	}
	g, err := g.WithHeader(h)
	if err != nil {
		return nil, err
	}
	members, placed := place(g, homes)
	switch {
	case len(members) == 0:
		return nil, errors.New("the map of regions names no AS of the graph")
	case len(members) > MaxRegions:
		return nil, fmt.Errorf("%d regions are more than the limit of %d", len(members), MaxRegions)
	}
	l := &Layout{Directory: &Directory{Tier1: g.Header().Tier1}, Graphs: map[string]*region.Graph{}, Placed: placed}
	for _, name := range slices.Sorted(maps.Keys(members)) {
		part, err := g.Cut(members[name])
		if err == nil {
			h := part.Header()
			h.Region = name
			part, err = part.WithHeader(h)
		}
		if err != nil {
			return nil, err
		}
		r := &Region{Name: name, Members: members[name]}
		r.Presences = slices.DeleteFunc(slices.Clone(part.ASNs()), r.IsHome)
		l.Regions, l.Graphs[name] = append(l.Regions, r), part
	}
	graphs := slices.Collect(maps.Values(l.Graphs))
	for a := range g.Arcs() {
		if a.Rel == region.P2P && !slices.ContainsFunc(graphs, func(part *region.Graph) bool {
			return part.Has(a.From) && part.Has(a.To)
		}) {
			l.Private = append(l.Private, a.Link())
		}
	}
	return l, nil
}

// place returns each region's members. An AS that the map leaves out joins its
// largest provider, or its largest neighbour if it has none. Size is the number of links.
func place(g *region.Graph, homes map[region.ASN]string) (members map[string][]region.ASN, placed int) {
	home, sizes := make([]string, g.Len()), map[string]int{}
	var open []region.Index
	for i, a := range g.ASNs() {
		home[i] = homes[a]
		if home[i] == "" {
			open = append(open, region.Index(i))
		} else {
			sizes[home[i]]++
		}
	}
	if len(sizes) == 0 {
		return nil, 0
	}
	placed = len(open)
	// Where ASes wait on each other, one that has any placed neighbour goes first.
	for patient := true; len(open) > 0; {
		before := len(open)
		open = slices.DeleteFunc(open, func(i region.Index) bool {
			if n, ok := sponsor(g, i, func(n region.Index) bool { return patient || home[n] != "" }); ok {
				home[i] = home[n]
			}
			return home[i] != ""
		})
		if len(open) == before && !patient {
			break
		}
		patient = len(open) < before
	}
	largest := slices.MaxFunc(slices.Sorted(maps.Keys(sizes)), func(a, b string) int { return sizes[a] - sizes[b] })
	members = map[string][]region.ASN{}
	for i, a := range g.ASNs() {
		name := cmp.Or(home[i], largest)
		members[name] = append(members[name], a)
	}
	return members, placed
}

// sponsor returns the largest eligible provider, or else the largest eligible neighbour.
func sponsor(g *region.Graph, i region.Index, eligible func(region.Index) bool) (best region.Index, found bool) {
	bestSize := 0
	for n, rel := range g.Neighbors(i) {
		size := g.Degree(n)
		if rel == region.C2P {
			size += g.Len()
		}
		if size > bestSize && eligible(n) {
			best, bestSize = n, size
		}
	}
	return best, bestSize > 0
}

// Addressed returns the directory with each region's keys, and with the
// endpoints of the nodes that have a border link. endpoint returns "" for a passive one.
func (d *Directory) Addressed(
	keys func(regionName string) pki.Dir, endpoint func(Presence) string,
) (*Directory, error) {
	private := map[region.ASN]bool{}
	for _, l := range d.Private {
		private[l.A], private[l.B] = true, true
	}
	full := &Directory{Tier1: d.Tier1, Private: d.Private}
	for _, r := range d.Regions {
		entry := &Region{Name: r.Name, Members: r.Members, Presences: r.Presences, Endpoints: map[region.ASN]string{}}
		var errCAs, errKeys error
		entry.CAs, errCAs = keys(r.Name).CAs()
		entry.SigningKeys, errKeys = keys(r.Name).SigningKeys()
		if err := errors.Join(errCAs, errKeys); err != nil {
			return nil, err
		}
		for _, a := range slices.Concat(r.Members, r.Presences) {
			if address := endpoint(Presence{a, r.Name}); address != "" && (private[a] || len(d.Presences(a)) > 1) {
				entry.Endpoints[a] = address
			}
		}
		full.Regions = append(full.Regions, entry)
	}
	return full, nil
}
