package safety

import "github.com/dtia-routing/dtia/region"

// Transition says in which order the ends of a link change its relationship.
// In between, the link is a plain peering.
type Transition struct {
	region.Relabel
	// First are the ends that stop giving the other transit and preferring its routes.
	First []region.ASN
	// Then are the ends that begin to.
	Then []region.ASN
}

// Transitions returns one for each link whose relationship differs between two
// graphs. If every First acts before any Then, the transit given at each moment
// is a part of that in one graph or in the other, so no new cycle can arise.
func Transitions(old, next *region.Graph) []Transition {
	var transitions []Transition
	for _, change := range region.Diff(old, next).Relabelled {
		transitions = append(transitions,
			Transition{change, givers(change.Link, change.Old), givers(change.Link, change.New)})
	}
	return transitions
}

// givers returns the ends of a link that give the other transit.
func givers(link region.Link, rel region.Rel) []region.ASN {
	switch rel {
	case region.P2C:
		return []region.ASN{link.A}
	case region.C2P:
		return []region.ASN{link.B}
	case region.P2P:
		return []region.ASN{}
	}
	return []region.ASN{link.A, link.B}
}
