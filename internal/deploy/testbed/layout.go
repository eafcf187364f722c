package testbed

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

// plan is a testbed of which nothing is written yet.
type plan struct {
	*Testbed
	timers node.Timers
	// graphs holds each region's, with the nodes' endpoints.
	graphs map[string]*region.Graph
	// directory is nil unless the graph is split.
	directory *directory.Directory
	// old holds the nodes that the folder had, by name.
	old map[string]Service
}

// layOut gives each service its place.
func layOut(old *Testbed, g *region.Graph, options Options) (*plan, error) {
	t := &Testbed{Dir: old.Dir, Format: manifestFormat, Region: options.Region, Flags: &options.Flags}
	p := &plan{Testbed: t, old: map[string]Service{}}
	for _, n := range old.Nodes {
		p.old[n.Name()] = n
	}
	if options.Inventory != nil {
		t.Region = cmp.Or(t.Region, options.Inventory.Region)
	}
	named := g.Header().Region
	t.Region = cmp.Or(t.Region, named, old.Region, "testbed")
	p.graphs = map[string]*region.Graph{t.Region: g}
	if options.Homes != nil {
		layout, err := directory.Split(g, options.Homes)
		if err != nil {
			return nil, err
		}
		p.graphs, p.directory, t.Regions = layout.Graphs, layout.Directory, slices.Sorted(maps.Keys(layout.Graphs))
	}
	var err error
	if options.Inventory != nil {
		err = p.layOutHosts(g, options.Inventory)
	} else {
		err = p.layOutContainers(g, cmp.Or(options.Subnet, old.Subnet), options.Hello)
	}
	switch {
	case err != nil:
		return nil, err
	case old.Kind == Hosts && t.Kind != Hosts:
		return nil, fmt.Errorf("%s is a testbed for hosts; name them with --inventory, or another folder with --output",
			t.Dir)
	case old.Kind != "" && old.Kind != t.Kind:
		return nil, fmt.Errorf("%s is a testbed for %s; name another folder with --output", t.Dir, old.Kind)
	case named != "" && named != t.Region:
		return nil, fmt.Errorf("the graph is for region %s, not %s", named, t.Region)
	}
	slices.SortFunc(t.Nodes, compareNodes)
	if err := cmp.Or(region.CheckName(t.Region), t.layOutIP(g, options, p.old)); err != nil {
		return nil, err
	}
	for _, part := range t.Parts() {
		if p.graphs[part.Region], err = part.Place(p.graphs[part.Region]); err != nil {
			return nil, err
		}
	}
	return p, p.checkGateways(options.Inventory)
}

func compareNodes(a, b Service) int { return a.Presence().Compare(b.Presence()) }

// nodesOf returns a node for each region that holds one of the ASes, sorted. They have no place yet.
func (p *plan) nodesOf(ases []region.ASN) (nodes []Service) {
	for _, a := range ases {
		if p.directory == nil {
			nodes = append(nodes, Service{AS: a})
			continue
		}
		home, _ := p.directory.Home(a)
		for _, at := range p.directory.Presences(a) {
			nodes = append(nodes, Service{AS: a, Region: at.Region, Away: at.Region != home})
		}
	}
	slices.SortFunc(nodes, compareNodes)
	return nodes
}

// assign numbers nodes from 0. Each keeps the number that it had, and the rest get the lowest free ones.
func assign(nodes []Service, had func(Service) (int, bool)) []int {
	numbers, taken := make([]int, len(nodes)), map[int]bool{}
	var rest []int
	for i, n := range nodes {
		if number, ok := had(n); ok && !taken[number] {
			numbers[i], taken[number] = number, true
		} else {
			rest = append(rest, i)
		}
	}
	next := 0
	for _, i := range rest {
		for taken[next] {
			next++
		}
		numbers[i], taken[next] = next, true
	}
	return numbers
}
