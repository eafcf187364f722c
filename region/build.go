package region

import (
	"errors"
	"fmt"
	"slices"
)

// New builds a graph from its links, each given as one of its two arcs, and
// from any further ASes that have no link. A link may be given more than once
// if the relationship is the same. New accepts provider cycles; see
// Graph.Hierarchy.
func New(h Header, arcs []Arc, isolated ...ASN) (*Graph, error) {
	b := newBuilder()
	for _, a := range arcs {
		if a.From == a.To || a.Rel >= numRels {
			return nil, fmt.Errorf("link %v (%v) is not a link between two ASes", a.Link(), a.Rel)
		}
		if err := b.addArc(a, 0); err != nil {
			return nil, err
		}
	}
	for _, a := range isolated {
		if _, err := b.addAS(a); err != nil {
			return nil, err
		}
	}
	t, err := b.finish(func(first, again mention) error {
		if first.Rel != again.Rel {
			return fmt.Errorf("link %v is both %v and %v", first.Link(), first.Rel, again.Rel)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return t.graph().WithHeader(h)
}

// mention is a link, seen from its lower AS, where some line gives it.
type mention struct {
	Arc
	line int
}

// builder collects links in any order. Until finish, an AS's Index is its
// place in the order of first appearance.
type builder struct {
	asns   []ASN
	lookup asnTable
	chunks [][]entry // in pieces, so that growing copies nothing
	links  int
}

type entry struct {
	lower Index
	end   uint32
	line  uint32
}

const chunkSize = 1024

func newBuilder() *builder { return &builder{lookup: newASNTable(nil)} }

func (b *builder) addAS(a ASN) (Index, error) {
	if i, ok := b.lookup.find(b.asns, a); ok {
		return i, nil
	}
	switch {
	case a == 0:
		return 0, errors.New("0 is not an AS number")
	case len(b.asns) == MaxASes:
		return 0, errTooManyASes
	}
	i := Index(len(b.asns))
	b.asns = append(b.asns, a)
	if b.lookup.crowded(len(b.asns)) {
		b.lookup = newASNTable(b.asns)
	} else {
		b.lookup.insert(a, i)
	}
	return i, nil
}

// addArc takes an arc between two different ASes.
func (b *builder) addArc(a Arc, line int) error {
	if a.From > a.To {
		a = a.Reverse()
	}
	lower, err := b.addAS(a.From)
	if err != nil {
		return err
	}
	higher, err := b.addAS(a.To)
	if err != nil {
		return err
	}
	if b.links == MaxLinks {
		return errTooManyLinks
	}
	if b.links%chunkSize == 0 {
		b.chunks = append(b.chunks, make([]entry, 0, chunkSize))
	}
	last := &b.chunks[len(b.chunks)-1]
	*last = append(*last, entry{lower, packEnd(higher, a.Rel), uint32(line)})
	b.links++
	return nil
}

// finish sorts the links and keeps the first mention of each. It passes every
// further mention to repeated, whose error ends the work.
func (b *builder) finish(repeated func(first, again mention) error) (triangle, error) {
	t := triangle{asns: slices.Clone(b.asns), counts: make([]uint32, len(b.asns))}
	slices.Sort(t.asns)
	final := make([]Index, len(b.asns))
	for i, a := range t.asns {
		provisional, _ := b.lookup.find(b.asns, a)
		final[provisional] = Index(i)
	}
	for _, chunk := range b.chunks {
		for _, e := range chunk {
			t.counts[final[e.lower]]++
		}
	}
	// A key orders a row by the higher AS, then by line.
	const higherShift = 32 + labelBits
	keys, next := make([]uint64, b.links), offsets(t.counts)
	for _, chunk := range b.chunks {
		for _, e := range chunk {
			i := final[e.lower]
			j, r := unpackEnd(e.end)
			keys[next[i]] = uint64(final[j])<<higherShift | uint64(e.line)<<labelBits | uint64(r)
			next[i]++
		}
	}
	b.chunks = nil
	mentionOf := func(i int, key uint64) mention {
		return mention{Arc{t.asns[i], t.asns[key>>higherShift], Rel(key & labelMask)}, int(uint32(key >> labelBits))}
	}
	t.ends = make([]uint32, 0, len(keys))
	for i, count := range t.counts {
		row := keys[:count]
		keys = keys[count:]
		slices.Sort(row)
		var first uint64
		for at, key := range row {
			if at == 0 || key>>higherShift != first>>higherShift {
				first = key
				t.ends = append(t.ends, packEnd(Index(key>>higherShift), Rel(key&labelMask)))
				continue
			}
			t.counts[i]--
			if err := repeated(mentionOf(i, first), mentionOf(i, key)); err != nil {
				return triangle{}, err
			}
		}
	}
	return t, nil
}
