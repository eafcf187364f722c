package region

import (
	"iter"
	"slices"
)

// labelBits is the room that a Rel takes in the low end of a packed number.
const (
	labelBits = 3
	labelMask = 1<<labelBits - 1
)

// triangle holds each link once, at its lower AS, in the order of Link.Compare.
// Every way into and out of a Graph passes through this form.
type triangle struct {
	asns   []ASN
	counts []uint32 // by Index: the number of links to higher ASes
	ends   []uint32 // the higher AS's Index and the label of the arc to it
}

func packEnd(i Index, r Rel) uint32 { return uint32(i)<<labelBits | uint32(r) }

func unpackEnd(end uint32) (Index, Rel) { return Index(end >> labelBits), Rel(end & labelMask) }

// rows yields each AS with its part of ends.
func (t triangle) rows() iter.Seq2[Index, []uint32] {
	return func(yield func(Index, []uint32) bool) {
		rest := t.ends
		for i, count := range t.counts {
			if !yield(Index(i), rest[:count]) {
				return
			}
			rest = rest[count:]
		}
	}
}

// graph lays the links out at both their ends. Rows ascend, so heads do too.
func (t triangle) graph() *Graph {
	g := &Graph{asns: t.asns, lookup: newASNTable(t.asns), heads: make([]Index, 2*len(t.ends))}
	// Counted two places on, each entry is first its list's cursor, and ends as the next list's start.
	start := make([]int32, len(t.asns)*numRels+2)
	reverse := [labelMask + 1]int{int(C2P), int(P2C), int(P2P), int(P2PBkup), int(P2PAtt)}
	for i, row := range t.rows() {
		for _, end := range row {
			j, r := unpackEnd(end)
			start[int(i)*numRels+int(r)+2]++
			start[int(j)*numRels+reverse[r]+2]++
		}
	}
	for at := 2; at < len(start); at++ {
		g.arcs[(at-2)%numRels] += int(start[at])
		start[at] += start[at-1]
	}
	for i, row := range t.rows() {
		for _, end := range row {
			j, r := unpackEnd(end)
			out, back := &start[int(i)*numRels+int(r)+1], &start[int(j)*numRels+reverse[r]+1]
			g.heads[*out], g.heads[*back] = j, i
			*out++
			*back++
		}
	}
	g.start = start[:len(start)-1]
	g.hierarchy = newHierarchy(g)
	return g
}

// triangle returns the links in fresh arrays, but for asns.
func (g *Graph) triangle() triangle {
	t := triangle{g.asns, make([]uint32, g.Len()), make([]uint32, g.NumLinks())}
	// Visiting the higher ends in order fills each row in order.
	eachLower := func(visit func(lower []Index, end uint32)) {
		for j := range Index(g.Len()) {
			for r := range Rel(numRels) {
				heads := g.Heads(j, r)
				below, _ := slices.BinarySearch(heads, j)
				visit(heads[:below], packEnd(j, r.Reverse()))
			}
		}
	}
	eachLower(func(lower []Index, _ uint32) {
		for _, i := range lower {
			t.counts[i]++
		}
	})
	next := offsets(t.counts)
	eachLower(func(lower []Index, end uint32) {
		for _, i := range lower {
			t.ends[next[i]] = end
			next[i]++
		}
	})
	return t
}

// offsets returns where each row begins.
func offsets(counts []uint32) []uint32 {
	starts := make([]uint32, len(counts))
	for i := 1; i < len(counts); i++ {
		starts[i] = starts[i-1] + counts[i-1]
	}
	return starts
}
