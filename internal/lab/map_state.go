package lab

import (
	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/web"
	"github.com/dtia-routing/dtia/region"
)

func stateOf(w *scenario.World) *web.State {
	g := w.Graph()
	s := &web.State{Graph: g, Faults: map[region.Link]web.Fault{}, Crashed: map[region.ASN]bool{}}
	for i, a := range g.ASNs() {
		if !flood.Active(g, a) {
			continue
		}
		if !w.Running(a) {
			s.Crashed[a] = true
		}
		for j := range g.Neighbors(region.Index(i)) {
			b := g.ASN(j)
			l, out, in := region.NewLink(a, b), w.Conditions(a, b), w.Conditions(b, a)
			switch {
			case !flood.Active(g, b):
			case out.Cut || in.Cut:
				s.Faults[l] = web.Down
			case w.Drained(l):
				s.Faults[l] = web.Drained
			case out != faultnet.Conditions{}:
				s.Faults[l] = web.Impaired
			}
		}
	}
	return s
}

// addRegions gives a state the regions of a lab, and every border link.
func addRegions(s *web.State, l *Regions, w *scenario.World) {
	s.Directory, s.Borders = l.Layout().Directory, map[web.Border]web.Fault{}
	add := func(a, b directory.Presence) {
		// A private peering is also a link of the graph, and has that link's faults.
		link := region.NewLink(a.AS, b.AS)
		fault := s.Faults[link]
		switch {
		case l.BorderCut(a, b):
			fault = web.Down
		case fault == "" && w.Drained(link):
			fault = web.Drained
		}
		s.Borders[web.NewBorder(a, b)] = fault
	}
	for _, r := range s.Directory.Regions {
		for _, a := range r.Presences {
			for _, far := range s.Directory.Presences(a) {
				if far.Region != r.Name {
					add(directory.Presence{AS: a, Region: r.Name}, far)
				}
			}
		}
	}
	for _, link := range s.Directory.Private {
		add(l.Home(link.A), l.Home(link.B))
	}
}
