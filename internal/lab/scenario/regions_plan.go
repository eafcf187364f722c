package scenario

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/region"
)

// Plan is how each version of a graph falls into regions.
type Plan struct {
	first   *region.Graph
	homes   map[region.ASN]string
	layouts []*directory.Layout // by sequence, from 1
	// expected holds the layouts of the versions that a scenario is going to publish.
	expected []*directory.Layout
}

// NewPlan splits the first version.
func NewPlan(g *region.Graph, homes map[region.ASN]string) (*Plan, error) {
	p := &Plan{first: g, homes: homes}
	return p, p.add(g)
}

// Expect splits the graphs that a scenario is going to publish, so that its steps may name their borders.
func (p *Plan) Expect(script *Script) error {
	for _, step := range script.Steps {
		if step.Op == Publish {
			layout, err := p.split(step.Graph)
			if err != nil {
				return fmt.Errorf("%s:%d: %w", script.File, step.Line, err)
			}
			p.expected = append(p.expected, layout)
		}
	}
	return nil
}

func (p *Plan) split(g *region.Graph) (*directory.Layout, error) {
	layout, err := directory.Split(g, p.homes)
	if err != nil || len(p.layouts) == 0 {
		return layout, err
	}
	if was, is := names(p.Layout()), names(layout); was != is {
		return nil, fmt.Errorf("the new graph has the regions %s, and the run began with %s", is, was)
	}
	return layout, nil
}

func names(l *directory.Layout) string {
	return strings.Join(slices.Sorted(maps.Keys(l.Graphs)), ", ")
}

func (p *Plan) add(g *region.Graph) error {
	layout, err := p.split(g)
	if err != nil {
		return err
	}
	for name, part := range layout.Graphs {
		h := part.Header()
		if len(h.Endpoints) == 0 && len(g.Header().Endpoints) > 0 {
			return fmt.Errorf("every AS of region %s is passive; at least one must run a node", name)
		}
		h.Sequence = uint64(len(p.layouts) + 1)
		if layout.Graphs[name], err = part.WithHeader(h); err != nil {
			return err
		}
	}
	p.layouts = append(p.layouts, layout)
	return nil
}

// First returns the whole of the first version.
func (p *Plan) First() *region.Graph { return p.first }

// Layout returns that of the latest version.
func (p *Plan) Layout() *directory.Layout { return p.layouts[len(p.layouts)-1] }

// Home returns an AS's node at home. Its region is empty if the latest graph lacks the AS.
func (p *Plan) Home(a region.ASN) directory.Presence {
	name, _ := p.Layout().Home(a)
	return directory.Presence{AS: a, Region: name}
}

func (p *Plan) inAnyVersion(test func(*directory.Layout) bool) bool {
	return slices.ContainsFunc(p.layouts, test) || slices.ContainsFunc(p.expected, test)
}

// CheckBorder returns an error unless a border link joins two nodes.
func (p *Plan) CheckBorder(a, b directory.Presence) error {
	if p.inAnyVersion(func(l *directory.Layout) bool { _, ok := l.Border(a, b); return ok }) {
		return nil
	}
	if p.Layout().Region(a.Region) == nil || p.Layout().Region(b.Region) == nil {
		return fmt.Errorf("no border link joins %v and %v; the regions are %s", a, b, names(p.Layout()))
	}
	return fmt.Errorf("no border link joins %v and %v; %v has %s",
		a, b, a, cmp.Or(routeview.Some(p.Layout().Borders(a)), "none"))
}

// CheckLocal returns an error unless the graph of one AS's home holds another AS.
func (p *Plan) CheckLocal(from, to region.ASN) error {
	if p.inAnyVersion(func(l *directory.Layout) bool {
		home, ok := l.Home(from)
		return ok && l.Region(home).Holds(to)
	}) {
		return nil
	}
	return fmt.Errorf("%v is outside the region of %v, where only a probe can tell; "+
		"write 'expect delivered' or 'expect dropped'", to, from)
}
