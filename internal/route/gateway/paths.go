package gateway

import (
	"slices"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/graph/linkset"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// pathFinder finds and checks the paths that traffic from a BGP neighbour may
// take: valid from its arrival state, through DTIA ASes only, and clear of the
// known failures. As in a Table, a report prunes only the paths that take its exit.
//
// Such paths only descend, so a search costs what lies below the gateway: once
// for all exits without a report, and once for each exit with one.
type pathFinder struct {
	g       *region.Graph
	self    region.ASN
	arrival pathset.State
	down    linkset.Set
	reports map[pathset.Exit]linkset.Set
	// checked holds the answers of works, by the address of a path, as an AS's prefixes share theirs.
	checked map[*region.ASN]bool
	// found holds the best path to each AS. It is nil until one is needed.
	found map[region.ASN]*step
}

// step is the end of a path, linked back to the gateway.
type step struct {
	as     region.ASN
	prev   *step
	hops   int
	backup bool         // it was found by the search that allows p2pbkup arcs
	path   []region.ASN // made on first use
}

func newPathFinder(t *pathset.Table, arrival pathset.State) *pathFinder {
	f := &pathFinder{
		g: t.Graph(), self: t.Self(), arrival: arrival, down: linkset.Of(t.View().Down),
		reports: map[pathset.Exit]linkset.Set{}, checked: map[*region.ASN]bool{},
	}
	for exit, links := range t.View().Reports {
		f.reports[exit] = linkset.Of(links)
	}
	return f
}

// open reports whether a path that is pruned by report may go from one AS to its neighbour.
func (f *pathFinder) open(from, to region.ASN, report linkset.Set) bool {
	link := region.NewLink(from, to)
	_, failed := slices.BinarySearchFunc(f.down, link, region.Link.Compare)
	_, reported := slices.BinarySearchFunc(report, link, region.Link.Compare)
	return !failed && !reported && flood.Active(f.g, to)
}

// works reports whether a path that best once returned is still one that traffic may take.
func (f *pathFinder) works(path []region.ASN) bool {
	works, ok := f.checked[&path[0]]
	if !ok {
		works = f.walk(path)
		f.checked[&path[0]] = works
	}
	return works
}

func (f *pathFinder) walk(path []region.ASN) bool {
	var report linkset.Set
	state, inCluster := f.arrival, true
	for i, to := range path[1:] {
		rel, linked := f.g.Rel(path[i], to)
		next, valid := state.Next(rel)
		if !linked || !valid || !f.open(path[i], to, report) {
			return false
		}
		if inCluster && !rel.Lateral() {
			inCluster, report = false, f.reports[pathset.Exit{From: path[i], To: to}]
		}
		state = next
	}
	return flood.Active(f.g, f.self)
}

// best returns the best path to any of the ASes, or nil: no backup arc if possible, and then the shortest.
func (f *pathFinder) best(to []region.ASN) []region.ASN {
	if f.found == nil {
		f.search()
	}
	var best *step
	for _, a := range to {
		if s := f.found[a]; s != nil && s.better(best) {
			best = s
		}
	}
	if best == nil {
		return nil
	}
	if best.path == nil {
		best.path = make([]region.ASN, best.hops+1)
		for s := best; s != nil; s = s.prev {
			best.path[s.hops] = s.as
		}
	}
	return best.path
}

func (s *step) better(than *step) bool {
	return than == nil || than.backup && !s.backup || than.backup == s.backup && s.hops < than.hops
}

func (f *pathFinder) search() {
	f.found = map[region.ASN]*step{}
	if !flood.Active(f.g, f.self) {
		return
	}
	f.searchBy([]region.Rel{region.P2PAtt}, false)
	if f.g.Count(region.P2PBkup) > 0 {
		f.searchBy([]region.Rel{region.P2PAtt, region.P2PBkup}, true)
	}
}

// searchBy finds the paths whose lateral arcs have the given labels.
func (f *pathFinder) searchBy(laterals []region.Rel, backup bool) {
	leading, descending := laterals, append([]region.Rel{region.P2C}, laterals...)
	if f.arrival == pathset.Peered {
		leading = nil
	}
	var unreported []*step
	for _, member := range f.spread([]*step{{as: f.self, backup: backup}}, leading, nil) {
		for _, customer := range f.onward(member, region.P2C, nil) {
			if report := f.reports[pathset.Exit{From: member.as, To: customer.as}]; len(report) > 0 {
				f.spread([]*step{customer}, descending, report)
			} else {
				unreported = append(unreported, customer)
			}
		}
	}
	f.spread(unreported, descending, nil)
}

// spread searches breadth first from starts, which ascend by their hops. It
// notes what it finds, and returns the ASes reached, nearest first.
func (f *pathFinder) spread(starts []*step, rels []region.Rel, report linkset.Set) (reached []*step) {
	var queue []*step
	seen := map[region.ASN]bool{}
	for len(starts) > 0 || len(queue) > 0 {
		var at *step
		if len(queue) == 0 || len(starts) > 0 && starts[0].hops <= queue[0].hops {
			at, starts = starts[0], starts[1:]
		} else {
			at, queue = queue[0], queue[1:]
		}
		if seen[at.as] {
			continue
		}
		seen[at.as] = true
		reached = append(reached, at)
		if at.better(f.found[at.as]) {
			f.found[at.as] = at
		}
		for _, rel := range rels {
			queue = append(queue, f.onward(at, rel, report)...)
		}
	}
	return reached
}

// onward returns from extended by each open arc with a label.
func (f *pathFinder) onward(from *step, rel region.Rel, report linkset.Set) (steps []*step) {
	i, _ := f.g.Index(from.as)
	for _, head := range f.g.Heads(i, rel) {
		if to := f.g.ASN(head); f.open(from.as, to, report) {
			steps = append(steps, &step{as: to, prev: from, hops: from.hops + 1, backup: from.backup})
		}
	}
	return steps
}
