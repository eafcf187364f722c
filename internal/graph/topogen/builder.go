package topogen

import (
	"math/rand/v2"

	"github.com/dtia-routing/dtia/region"
)

// builder collects links, and keeps the first label given to each.
type builder struct {
	arcs []region.Arc
	has  map[region.Link]bool
}

func newBuilder() *builder { return &builder{has: map[region.Link]bool{}} }

// link adds a link unless it joins an AS to itself or is there already.
func (b *builder) link(from, to region.ASN, rel region.Rel) bool {
	l := region.NewLink(from, to)
	if from == to || b.has[l] {
		return false
	}
	b.has[l] = true
	b.arcs = append(b.arcs, region.Arc{From: from, To: to, Rel: rel})
	return true
}

func (b *builder) graph(h region.Header, isolated ...region.ASN) *region.Graph {
	g, err := region.New(h, b.arcs, isolated...)
	if err != nil {
		panic(err) // link admits nothing that New refuses.
	}
	return g
}

// clique makes ASes 1 to n all peers, and returns them.
func (b *builder) clique(n int) []region.ASN {
	var members []region.ASN
	for a := region.ASN(1); len(members) < n; a++ {
		for _, other := range members {
			b.link(other, a, region.P2P)
		}
		members = append(members, a)
	}
	return members
}

// peerings adds n peer links between picked ASes, or fewer if the pairs run out.
func (b *builder) peerings(n int, pick func() region.ASN) {
	for tries := 20 * n; n > 0 && tries > 0; tries-- {
		if b.link(pick(), pick(), region.P2P) {
			n--
		}
	}
}

func lateral(rng *rand.Rand) region.Rel { return region.P2PBkup + region.Rel(rng.IntN(2)) }
