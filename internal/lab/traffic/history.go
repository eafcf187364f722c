package traffic

import (
	"slices"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/region"
)

// Link is a link between two ASes, or a border link between the nodes of one AS in two regions.
type Link struct {
	region.Link
	regions [2]string
}

// LinkOf returns the link between two nodes.
func LinkOf(a, b directory.Presence) Link {
	l := Link{Link: region.NewLink(a.AS, b.AS)}
	if a.AS == b.AS {
		l.regions = [2]string{min(a.Region, b.Region), max(a.Region, b.Region)}
	}
	return l
}

// History is what was done to a network from a moment at which it was at rest.
// A path that has worked all that time needs no news of a repair, so it is owed.
type History struct {
	// Graphs holds the versions that some node has held, the latest last.
	Graphs []*region.Graph
	// Layout is that of the latest, or nil if there is one region.
	Layout *directory.Layout
	// Failed holds the links that have not worked at some time.
	Failed map[Link]bool
	// Lossy holds those that may have lost a packet while they were live: by
	// loss, by a cut shorter than detection, or after another had overtaken it.
	Lossy map[Link]bool
	// Stopped holds the ASes whose nodes have not run at some time.
	Stopped map[region.ASN]bool

	reach map[origin][]region.ASN
	down  map[region.Link]bool
}

// origin is where paths begin.
type origin struct {
	directory.Presence
	state oracle.State
}

func (h *History) latest() *region.Graph { return h.Graphs[len(h.Graphs)-1] }

// owed reports whether a valid path from one AS to another has worked all the time.
func (h *History) owed(from, to region.ASN) bool {
	if h.Layout == nil {
		return h.reaches(origin{Presence: directory.Presence{AS: from}}, to)
	}
	// A new version may move an AS to another region.
	if len(h.Graphs) > 1 {
		return false
	}
	source, far := h.home(from), h.home(to)
	if h.Layout.Graphs[source.Region].Has(to) {
		return h.reaches(origin{Presence: source}, to)
	}
	if h.crosses(source, far) {
		return true
	}
	return slices.ContainsFunc(h.ascent(source), func(o origin) bool {
		beyond := origin{directory.Presence{AS: o.AS, Region: far.Region}, o.state}
		return h.crosses(o.Presence, beyond.Presence) && h.reaches(beyond, to)
	})
}

func (h *History) home(a region.ASN) directory.Presence {
	name, _ := h.Layout.Home(a)
	return directory.Presence{AS: a, Region: name}
}

func (h *History) crosses(a, b directory.Presence) bool {
	_, linked := h.Layout.Border(a, b)
	return linked && !h.Failed[LinkOf(a, b)]
}

// ascent returns the places to which paths from a node can ascend, itself included.
func (h *History) ascent(from directory.Presence) []origin {
	g, found := h.Layout.Graphs[from.Region], []origin{{from, oracle.Up}}
	for at := 0; at < len(found); at++ {
		i, _ := g.Index(found[at].AS)
		for n, rel := range g.Neighbors(i) {
			next := origin{directory.Presence{AS: g.ASN(n), Region: from.Region}, oracle.Up}
			if rel.Lateral() {
				next.state = oracle.Across
			}
			if (rel.Lateral() || rel == region.C2P) && !h.Failed[LinkOf(found[at].Presence, next.Presence)] &&
				!slices.Contains(found, next) {
				found = append(found, next)
			}
		}
	}
	return found
}

func (h *History) reaches(from origin, to region.ASN) bool {
	if h.reach == nil {
		h.reach, h.down = map[origin][]region.ASN{}, h.unusable()
	}
	reached, known := h.reach[from]
	if !known {
		network := oracle.Network{Graph: h.latest(), Down: h.down, Backup: true}
		if h.Layout != nil {
			network.Graph = h.Layout.Graphs[from.Region]
		}
		reached = network.Reachable(from.AS, from.state)
		h.reach[from] = reached
	}
	_, found := slices.BinarySearch(reached, to)
	return found
}

// unusable returns the links that have failed, or that are not the same in every version.
func (h *History) unusable() map[region.Link]bool {
	down := map[region.Link]bool{}
	for arc := range h.latest().Arcs() {
		differs := slices.ContainsFunc(h.Graphs, func(g *region.Graph) bool {
			rel, linked := g.Rel(arc.From, arc.To)
			return !linked || rel != arc.Rel
		})
		if differs || h.Failed[Link{Link: arc.Link()}] {
			down[arc.Link()] = true
		}
	}
	return down
}
