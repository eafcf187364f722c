package sim

import (
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/route/border"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// maxExchanges is the most border links that run their exchange at one time. Each
// holds two tables and their sets, and the world has tens of thousands of links.
const maxExchanges = 512

// exchanges runs the nodes' own border machines. Frames arrive without delay. Up
// to maxExchanges links run from the start, and any other from when a probe needs it.
type exchanges struct {
	machines map[directory.Presence]*border.Machine
	// inSession has a key for each link that runs.
	inSession map[borderLink]bool
}

// borderLink joins an AS's nodes in two regions, with a < b.
type borderLink struct {
	as   region.ASN
	a, b string
}

func (l borderLink) ends() (a, b directory.Presence) {
	return directory.Presence{AS: l.as, Region: l.a}, directory.Presence{AS: l.as, Region: l.b}
}

func newExchanges() exchanges {
	return exchanges{map[directory.Presence]*border.Machine{}, map[borderLink]bool{}}
}

// startExchanges runs the layout's links too, unless that would make too many.
func (r *Regions) startExchanges() {
	links := maps.Clone(r.inSession)
	for _, entry := range r.layout.Regions {
		for _, a := range entry.Presences {
			for _, other := range r.layout.Presences(a) {
				if l := newBorderLink(a, entry.Name, other.Region); l.a != l.b {
					links[l] = r.inSession[l]
				}
			}
			if len(links) > maxExchanges {
				return
			}
		}
	}
	r.inSession = links
}

func newBorderLink(as region.ASN, a, b string) borderLink {
	return borderLink{as, min(a, b), max(a, b)}
}

// exchangeAll brings each link that runs up to date. The order does not matter, as no set depends on another.
func (r *Regions) exchangeAll() {
	for _, l := range slices.Collect(maps.Keys(r.inSession)) {
		r.exchange(l)
	}
}

// exchange starts or ends a link's session as the network now allows, and delivers what its ends have to say.
func (r *Regions) exchange(l borderLink) {
	a, b := l.ends()
	_, listed := r.layout.Border(a, b)
	up := listed && r.works(a, b) && r.running(a) && r.running(b)
	for _, end := range [][2]directory.Presence{{a, b}, {b, a}} {
		switch self, peer := end[0], end[1]; {
		case !up:
			r.machine(self).SessionDown(peer)
		case !r.inSession[l]:
			r.machine(self).SessionUp(peer)
		}
	}
	r.inSession[l] = up
	if !up {
		return
	}
	for _, self := range []directory.Presence{a, b} {
		for _, m := range r.machine(self).Flush(r.layout.Directory, r.sims[self.Region].table(self.AS)) {
			if err := r.machine(m.To).Receive(self, m.Reach); err != nil {
				panic(err) // Both ends have the session, and no graph exceeds the bound on sets.
			}
		}
	}
}

func (r *Regions) running(p directory.Presence) bool { return r.sims[p.Region].graphAt(p.AS) != nil }

func (r *Regions) machine(p directory.Presence) *border.Machine {
	if r.machines[p] == nil {
		r.machines[p] = border.New(p)
	}
	return r.machines[p]
}

// borders implements forward.Borders for one node.
type borders struct {
	r  *Regions
	at directory.Presence
	*directory.Directory
}

func (b borders) Link(to directory.Presence) (region.Rel, bool) { return b.Border(b.at, to) }

func (b borders) Offers(other string, to region.ASN, state pathset.State) bool {
	r, l := b.r, newBorderLink(b.at.AS, b.at.Region, other)
	if _, runs := r.inSession[l]; !runs {
		if len(r.inSession) >= maxExchanges {
			r.exchanges = newExchanges()
		}
		r.exchange(l)
	}
	return r.machine(b.at).Sets(directory.Presence{AS: b.at.AS, Region: other}).Holds(to, state)
}

func (b borders) Map(other string) *region.Graph { return b.r.layout.Graphs[other] }
