package reshape

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// Sample returns a connected part of g with about size ASes, grown around the
// given ones, and all links among them. Every AS that has a way up to tier 1
// keeps one, so the ASes reach each other as they do in g, if by fewer paths.
// Those ways up can take the sample a few ASes past size. Equal arguments give
// equal samples.
func Sample(g *region.Graph, around []region.ASN, size int) (*region.Graph, error) {
	if len(around) == 0 || size < 1 {
		return nil, errors.New("a sample needs an AS to grow around and a size of 1 or more")
	}
	tier1, _ := Tier1(g)
	s := &sampler{g: g, above: search(g, tier1, downward), inside: make([]bool, g.Len())}
	for _, a := range around {
		i, ok := g.Index(a)
		if !ok {
			return nil, fmt.Errorf("%v is not in the graph", a)
		}
		s.add(i)
	}
	if err := s.connect(); err != nil {
		return nil, err
	}
	// The members take turns to bring in one neighbour, so that no hub fills the sample.
	for ; len(s.turns) > 0 && len(s.members) < size; s.turns = s.turns[1:] {
		t := s.turns[0]
		if n, ok := s.nextNeighbour(t); ok {
			s.add(n)
			s.turns = append(s.turns, t)
		}
	}
	return s.graph(), nil
}

type sampler struct {
	g       *region.Graph
	above   []region.Index // the next AS on a shortest way up
	inside  []bool
	members []region.Index
	turns   []*turn
}

// turn is how far a member has come through its neighbours.
type turn struct {
	as    region.Index
	label int    // the place in allRels of the label to try next
	used  [5]int // by place in allRels
}

func (s *sampler) graph() *region.Graph {
	return s.g.Subgraph(func(i region.Index) bool { return s.inside[i] })
}

// add brings in an AS with its way up, which ends at the first provider that
// is a member with a way up of its own.
func (s *sampler) add(i region.Index) {
	var way []region.Index
	for ; !s.inside[i]; i = s.above[i] {
		way = append(way, i)
		served := slices.ContainsFunc(s.g.Heads(i, region.C2P), func(p region.Index) bool {
			return s.inside[p] && s.above[p] != unreached
		})
		if served || s.above[i] == i || s.above[i] == unreached {
			break
		}
	}
	for _, i := range way {
		s.inside[i], s.members, s.turns = true, append(s.members, i), append(s.turns, &turn{as: i})
	}
}

// nextNeighbour gives a provider, a customer, a peer and a lateral neighbour in rotation.
func (s *sampler) nextNeighbour(t *turn) (region.Index, bool) {
	for range allRels {
		at := t.label
		t.label = (t.label + 1) % len(allRels)
		for heads := s.g.Heads(t.as, allRels[at]); t.used[at] < len(heads); t.used[at]++ {
			if n := heads[t.used[at]]; !s.inside[n] {
				return n, true
			}
		}
	}
	return 0, false
}

// connect joins to the first member, by shortest paths, those that their ways
// up have not joined to it.
func (s *sampler) connect() error {
	first := s.g.ASN(s.members[0])
	part := s.graph()
	root, _ := part.Index(first)
	toward := search(s.g, s.members[:1], allRels)
	for at, before := range search(part, []region.Index{root}, allRels) {
		if before != unreached {
			continue
		}
		i, _ := s.g.Index(part.ASN(region.Index(at)))
		if toward[i] == unreached {
			return fmt.Errorf("no links join %v to %v, so no connected sample holds both", s.g.ASN(i), first)
		}
		for ; toward[i] != i; i = toward[i] {
			s.add(i)
		}
	}
	return nil
}
