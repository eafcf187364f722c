package oracle

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// Valid reports whether the tables allow a path that leaves its first AS in
// state start. It does not mind an AS that stands twice.
func Valid(g *region.Graph, path []region.ASN, start State) bool {
	came := start.arrival()
	for i := 1; i < len(path); i++ {
		rel, linked := g.Rel(path[i-1], path[i])
		next, valid := came.follow(rel, true)
		if !linked || !valid {
			return false
		}
		came = next
	}
	return true
}

// Paths lists every valid path of at least one arc that leaves from in state
// start, visits no AS twice and uses no link in down. Each path begins with
// from. Without backup it uses no p2pbkup arc. The number of paths is
// exponential, so Paths is for small graphs only.
func Paths(g *region.Graph, from region.ASN, start State, down map[region.Link]bool, backup bool) [][]region.ASN {
	var paths [][]region.ASN
	var extend func(path []region.ASN, at region.Index, came arrival)
	extend = func(path []region.ASN, at region.Index, came arrival) {
		for n, rel := range g.Neighbors(at) {
			next, valid := came.follow(rel, backup)
			if !valid || slices.Contains(path, g.ASN(n)) || down[region.NewLink(g.ASN(at), g.ASN(n))] {
				continue
			}
			longer := append(slices.Clip(path), g.ASN(n))
			paths = append(paths, longer)
			extend(longer, n, next)
		}
	}
	if at, ok := g.Index(from); ok {
		extend([]region.ASN{from}, at, start.arrival())
	}
	return paths
}
