package pathset

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// laterals calls visit for each lateral neighbour of i but self.
func (s *propagation) laterals(i region.Index, visit func(n region.Index, c *cut)) {
	for _, rel := range lateralRels(s.NoBackup) {
		for _, n := range s.g.Heads(i, rel) {
			if n != s.self {
				visit(n, s.cuts.at(i, n))
			}
		}
	}
}

func (s *propagation) findComponents() {
	var found []region.Index
	s.laterals(s.self, func(n region.Index, c *cut) {
		if at := s.member(n); s.component[at] == 0 && !c.isDown() {
			found = s.joinPart(found, n, s.cluster, s.component, (*cut).isDown)
		}
	})
}

// joinPart gives a new number, in parts, to a member of a cluster and to all without one that lateral links
// join it to, unless their cuts part them. It appends them to found, which holds all that have a number.
// It stops once every member has one, which in a full mesh is after the links of the first.
func (s *propagation) joinPart(
	found []region.Index, first region.Index, cluster []region.Index, parts []int, parted func(*cut) bool,
) []region.Index {
	base, number, all := s.h.Rank(cluster[0]), len(found)+1, len(cluster)
	if base == s.clusterRank {
		all-- // but self
	}
	parts[s.h.Rank(first)-base] = number
	found = append(slices.Grow(found, all-len(found)), first)
	for at := number - 1; at < len(found) && len(found) < all; at++ {
		s.laterals(found[at], func(n region.Index, c *cut) {
			if part := &parts[s.h.Rank(n)-base]; *part == 0 && !parted(c) {
				*part, found = number, append(found, n)
			}
		})
	}
	return found
}

// shareRows gives the union of their rows to the members that lateral links with no cut join, since
// every lane passes between them. It returns how many such parts the cluster has.
func (s *propagation) shareRows(cluster []region.Index) (count int) {
	var found []region.Index
	parts := make([]int, len(cluster))
	for at, first := range cluster {
		if parts[at] != 0 || first == s.self {
			continue
		}
		others := len(found) + 1
		found = s.joinPart(found, first, cluster, parts, func(c *cut) bool { return c != nil })
		all := s.rowOf(first)
		for _, i := range found[others:] {
			all.add(s.rowOf(i), nil)
		}
		for _, i := range found[others:] {
			copy(s.rowOf(i), all)
		}
		count++
	}
	return count
}
