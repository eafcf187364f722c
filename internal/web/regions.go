package web

import (
	"cmp"
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/region"
)

// Border is a border link. Make it with NewBorder.
type Border struct{ A, B directory.Presence }

// NewBorder returns the same value for both orders of the ends.
func NewBorder(a, b directory.Presence) Border {
	if a.Compare(b) > 0 {
		return Border{b, a}
	}
	return Border{a, b}
}

// Compare orders borders by their ends.
func (b Border) Compare(o Border) int { return cmp.Or(b.A.Compare(o.A), b.B.Compare(o.B)) }

// drawnRegion lists the ASes to draw in a region, be they at home there or not.
type drawnRegion struct {
	Name string       `json:"name"`
	ASes []region.ASN `json:"ases"`
}

// drawnBorder is a border link. Among the faults it may also be a link of the graph, and then has no regions.
type drawnBorder struct {
	A       region.ASN `json:"a"`
	RegionA string     `json:"a_region"`
	B       region.ASN `json:"b"`
	RegionB string     `json:"b_region"`
	Fault   Fault      `json:"fault"`
}

// home returns an AS's node at home. Its region is empty if there are no regions.
func (s State) home(a region.ASN) directory.Presence {
	p := directory.Presence{AS: a}
	if s.Directory != nil {
		p.Region, _ = s.Directory.Home(a)
	}
	return p
}

// drawBorders returns the border links that pass a test, in order.
func (s State) drawBorders(wanted func(Border) bool) (drawn []drawnBorder) {
	for _, b := range slices.SortedFunc(maps.Keys(s.Borders), Border.Compare) {
		if wanted(b) {
			drawn = append(drawn, drawnBorder{b.A.AS, b.A.Region, b.B.AS, b.B.Region, s.Borders[b]})
		}
	}
	return drawn
}

// drawRegions shares some ASes out among the regions that hold them. Of the other regions, a single node knows only
// the far ends of its own border links.
func (s State) drawRegions(ases []region.ASN) (drawn []drawnRegion) {
	if s.Directory == nil {
		return nil
	}
	own := s.Graph.Header().Region
	self := directory.Presence{AS: s.Self, Region: own}
	for _, r := range s.Directory.Regions {
		held := slices.DeleteFunc(slices.Clone(ases), func(a region.ASN) bool {
			switch {
			case s.Self == 0:
				return !r.Holds(a)
			case r.Name == own:
				return !s.Graph.Has(a)
			}
			_, linked := s.Borders[NewBorder(self, directory.Presence{AS: a, Region: r.Name})]
			return !linked
		})
		if len(held) > 0 {
			drawn = append(drawn, drawnRegion{r.Name, held})
		}
	}
	return drawn
}

// foreignPeers returns the private peers of a single node, which its graph lacks.
func (s State) foreignPeers() (peers []region.ASN) {
	if s.Self == 0 {
		return nil
	}
	for b := range s.Borders {
		if peer := b.A.AS + b.B.AS - s.Self; !s.Graph.Has(peer) {
			peers = append(peers, peer)
		}
	}
	slices.Sort(peers)
	return peers
}
