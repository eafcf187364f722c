package pathset

import "github.com/dtia-routing/dtia/region"

// ancestry holds some targets and, with each AS, its providers and lateral
// neighbours. So every descending path to a target lies inside it. It is small even
// where the graph is not, and a search that descends only inside it stays small too.
type ancestry struct {
	g        *region.Graph
	noBackup bool
	above    map[region.Index]*ancestor
	order    []region.Index // the keys of above
	hint     filter
	peers    map[region.Index][]region.Index // of each AS asked about: those in above
}

type ancestor struct {
	target    bool
	customers []region.Index // those in the ancestry
}

func newAncestry(g *region.Graph, noBackup bool, targets ...region.Index) *ancestry {
	a := &ancestry{
		g: g, noBackup: noBackup,
		above: make(map[region.Index]*ancestor, 32),
		peers: map[region.Index][]region.Index{},
	}
	for _, d := range targets {
		a.add(d).target = true
	}
	for at := 0; at < len(a.order); at++ { //nolint:intrange // The list grows.
		i := a.order[at]
		for _, p := range g.Heads(i, region.C2P) {
			provider := a.add(p)
			provider.customers = append(provider.customers, i)
		}
		for _, rel := range lateralRels(noBackup) {
			for _, n := range g.Heads(i, rel) {
				a.add(n)
			}
		}
	}
	return a
}

func (a *ancestry) add(i region.Index) *ancestor {
	found := a.above[i]
	if found == nil {
		found = new(ancestor)
		a.above[i], a.order = found, append(a.order, i)
		a.hint.add(i)
	}
	return found
}

// moves calls visit for each valid arc from p that may lead to a target.
func (a *ancestry) moves(p position, visit func(next position, rel region.Rel)) {
	for _, rel := range usableRels(a.noBackup) {
		if state, ok := p.state.Next(rel); ok {
			for _, n := range a.heads(p, rel) {
				visit(position{n, state}, rel)
			}
		}
	}
}

func (a *ancestry) heads(p position, rel region.Rel) []region.Index {
	switch here := a.above[p.as]; {
	case rel == region.P2P:
		return a.peersOf(p.as)
	case rel != region.P2C && (p.state != Down || here != nil):
		return a.g.Heads(p.as, rel)
	case here != nil:
		return here.customers
	}
	return nil
}

func (a *ancestry) peersOf(i region.Index) []region.Index {
	found, ok := a.peers[i]
	if ok {
		return found
	}
	if all := a.g.Heads(i, region.P2P); len(all) < scanFactor*len(a.order) {
		for _, n := range all {
			if a.hint.mayHold(n) && a.above[n] != nil {
				found = append(found, n)
			}
		}
	} else {
		for _, n := range a.order {
			if holds(all, n) {
				found = append(found, n)
			}
		}
	}
	a.peers[i] = found
	return found
}

// leadsFrom reports whether the static graph leads from start to a target.
func (a *ancestry) leadsFrom(start position) bool {
	work, seen := []position{start}, map[position]bool{start: true}
	for len(work) > 0 {
		p := work[len(work)-1]
		work = work[:len(work)-1]
		if here := a.above[p.as]; here != nil && (here.target || p.state != Peered || len(here.customers) > 0) {
			return true
		}
		a.moves(p, func(next position, _ region.Rel) {
			if !seen[next] {
				seen[next], work = true, append(work, next)
			}
		})
	}
	return false
}
