package digraph

import (
	"fmt"

	"github.com/dtia-routing/dtia/region"
)

// CheckLinks returns an error unless the graph has every link.
func CheckLinks(g *region.Graph, links []region.Link) error {
	for _, link := range links {
		if _, ok := g.Rel(link.A, link.B); !ok {
			return fmt.Errorf("the graph has no link %v", link)
		}
	}
	return nil
}

// Without returns g without the links.
func Without(g *region.Graph, links []region.Link) (*region.Graph, error) {
	return edit(g, links, func(arcs []region.Arc, _ region.Arc) []region.Arc { return arcs })
}

// AsMutualTransit returns g with the links labelled p2patt.
func AsMutualTransit(g *region.Graph, links []region.Link) (*region.Graph, error) {
	return edit(g, links, func(arcs []region.Arc, arc region.Arc) []region.Arc {
		arc.Rel = region.P2PAtt
		return append(arcs, arc)
	})
}

func edit(
	g *region.Graph, links []region.Link, add func([]region.Arc, region.Arc) []region.Arc,
) (*region.Graph, error) {
	if err := CheckLinks(g, links); err != nil || len(links) == 0 {
		return g, err
	}
	chosen := make(map[region.Link]bool, len(links))
	for _, link := range links {
		chosen[link] = true
	}
	arcs := make([]region.Arc, 0, g.NumLinks())
	for arc := range g.Arcs() {
		if chosen[arc.Link()] {
			arcs = add(arcs, arc)
		} else {
			arcs = append(arcs, arc)
		}
	}
	return region.New(g.Header(), arcs, g.ASNs()...)
}
