package region

import (
	"cmp"
	"slices"
)

// Changes is the difference between two graphs. Every list ascends, and every
// arc begins at its lower AS.
type Changes struct {
	AddedASes, RemovedASes   []ASN
	AddedLinks, RemovedLinks []Arc
	Relabelled               []Relabel
	AddedTier1, RemovedTier1 []ASN
	Endpoints                []EndpointChange
	// Old and New are the two headers, for the region, the sequence and the settings.
	Old, New Header
}

// Relabel is a link whose relationship changes. The labels are those of the
// arc from Link.A to Link.B.
type Relabel struct {
	Link     Link
	Old, New Rel
}

// EndpointChange is a node that moves. Old or New is empty where the AS is
// passive or absent.
type EndpointChange struct {
	AS       ASN
	Old, New string
}

// Diff returns what changes from one graph to the next.
func Diff(old, next *Graph) *Changes {
	c := &Changes{
		AddedASes: without(next.asns, old.asns), RemovedASes: without(old.asns, next.asns),
		AddedTier1:   without(next.header.Tier1, old.header.Tier1),
		RemovedTier1: without(old.header.Tier1, next.header.Tier1),
		Endpoints:    diffEndpoints(old.header.Endpoints, next.header.Endpoints),
		Old:          old.header, New: next.header,
	}
	alignLinks(old, next, func(before, after Arc) {
		switch {
		case before == Arc{}:
			c.AddedLinks = append(c.AddedLinks, after)
		case after == Arc{}:
			c.RemovedLinks = append(c.RemovedLinks, before)
		case before != after:
			c.Relabelled = append(c.Relabelled, Relabel{before.Link(), before.Rel, after.Rel})
		}
	})
	return c
}

// Empty reports whether the graphs differ in nothing but region name and version.
func (c *Changes) Empty() bool {
	return c.Old.AnnounceStubs == c.New.AnnounceStubs &&
		len(c.AddedASes)+len(c.RemovedASes)+len(c.AddedLinks)+len(c.RemovedLinks)+len(c.Relabelled)+
			len(c.AddedTier1)+len(c.RemovedTier1)+len(c.Endpoints) == 0
}

func without(all, others []ASN) []ASN {
	var rest []ASN
	for _, a := range all {
		if _, ok := slices.BinarySearch(others, a); !ok {
			rest = append(rest, a)
		}
	}
	return rest
}

func diffEndpoints(old, next map[ASN]string) []EndpointChange {
	var changes []EndpointChange
	for a, endpoint := range old {
		if next[a] != endpoint {
			changes = append(changes, EndpointChange{a, endpoint, next[a]})
		}
	}
	for a, endpoint := range next {
		if old[a] == "" {
			changes = append(changes, EndpointChange{a, "", endpoint})
		}
	}
	slices.SortFunc(changes, func(a, b EndpointChange) int { return cmp.Compare(a.AS, b.AS) })
	return changes
}

// alignLinks visits every link of either graph in order. A graph that lacks
// the link gives the zero Arc.
func alignLinks(old, next *Graph, visit func(before, after Arc)) {
	nextOld, nextNew := old.triangle().cursor(), next.triangle().cursor()
	for before, after := nextOld(), nextNew(); before != (Arc{}) || after != (Arc{}); {
		switch order := before.Link().Compare(after.Link()); {
		case order == 0:
			visit(before, after)
			before, after = nextOld(), nextNew()
		case after == Arc{} || before != Arc{} && order < 0:
			visit(before, Arc{})
			before = nextOld()
		default:
			visit(Arc{}, after)
			after = nextNew()
		}
	}
}

// cursor returns a function that gives each link in turn, then the zero Arc.
func (t triangle) cursor() func() Arc {
	i, left, ends := -1, uint32(0), t.ends
	return func() Arc {
		if len(ends) == 0 {
			return Arc{}
		}
		for left == 0 {
			i++
			left = t.counts[i]
		}
		j, r := unpackEnd(ends[0])
		left, ends = left-1, ends[1:]
		return Arc{t.asns[i], t.asns[j], r}
	}
}
