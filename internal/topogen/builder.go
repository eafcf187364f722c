package topogen

import "github.com/dtia-routing/dtia/region"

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
