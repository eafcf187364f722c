package gateway

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Announcement is a prefix with its AS_PATH, from the gateway to the origin,
// which nobody may change. Among differences, a nil Path withdraws the prefix.
type Announcement struct {
	Prefix netip.Prefix
	Path   []region.ASN
}

// Exports is what a gateway announces to all its neighbours of one role: its own
// prefixes, and those of each AS that their traffic can reach by DTIA ASes alone.
// It is immutable, so a session needs to keep only the Exports that it last sent.
//
// A prefix keeps its path until a known failure or a new graph breaks that path,
// even if a shorter one returns. So only such news costs BGP an UPDATE.
type Exports struct {
	role   Role
	routes []Announcement // ascending
	// candidates lists, ascending, the prefixes that prefixes gives to a DTIA AS of graph.
	candidates []candidate
	graph      *region.Graph
	prefixes   *prefixmap.Map
}

type candidate struct {
	prefix  netip.Prefix
	origins []region.ASN
}

// NewExports returns Exports with no prefix, for neighbours that are a Provider or a Peer.
func NewExports(to Role) *Exports { return &Exports{role: to} }

// Next returns the Exports that follow from a table and a prefix map. If either is nil they are empty.
func (e *Exports) Next(t *pathset.Table, prefixes *prefixmap.Map) *Exports {
	if t == nil || prefixes == nil {
		return NewExports(e.role)
	}
	next := &Exports{role: e.role, candidates: e.candidates, graph: t.Graph(), prefixes: prefixes}
	if next.graph != e.graph || prefixes != e.prefixes {
		next.candidates = candidates(next.graph, prefixes)
	}
	paths, old := newPathFinder(t, e.role.Arrival()), e.routes
	for _, c := range next.candidates {
		for len(old) > 0 && old[0].Prefix.Compare(c.prefix) < 0 {
			old = old[1:]
		}
		if len(old) > 0 && old[0].Prefix == c.prefix && slices.Contains(c.origins, old[0].Origin()) &&
			paths.works(old[0].Path) {
			next.routes = append(next.routes, old[0])
		} else if path := paths.best(c.origins); path != nil {
			next.routes = append(next.routes, Announcement{c.prefix, path})
		}
	}
	return next
}

func candidates(g *region.Graph, prefixes *prefixmap.Map) []candidate {
	var found []candidate
	for prefix, origins := range prefixes.All() {
		if slices.ContainsFunc(origins, func(a region.ASN) bool { return runsDTIA(g, a) }) {
			found = append(found, candidate{prefix, origins})
		}
	}
	return found
}

// Origin returns the last AS of the path, which must not be nil.
func (a Announcement) Origin() region.ASN { return a.Path[len(a.Path)-1] }

// All returns the announcements, ascending. The caller must not change them. Nil Exports have none.
func (e *Exports) All() []Announcement {
	if e == nil {
		return nil
	}
	return e.routes
}

// Since yields, ascending, what a neighbour that holds old must be told. Either may be nil.
func (e *Exports) Since(old *Exports) iter.Seq[Announcement] {
	return func(yield func(Announcement) bool) {
		now, before := e.All(), old.All()
		for len(now) > 0 || len(before) > 0 {
			var change Announcement
			switch {
			case len(now) == 0 || len(before) > 0 && before[0].Prefix.Compare(now[0].Prefix) < 0:
				change, before = Announcement{Prefix: before[0].Prefix}, before[1:]
			case len(before) == 0 || before[0].Prefix != now[0].Prefix:
				change, now = now[0], now[1:]
			default:
				same := slices.Equal(now[0].Path, before[0].Path)
				change, now, before = now[0], now[1:], before[1:]
				if same {
					continue
				}
			}
			if !yield(change) {
				return
			}
		}
	}
}
