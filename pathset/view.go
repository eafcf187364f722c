package pathset

import (
	"fmt"

	"github.com/dtia-routing/dtia/region"
)

// View is what an AS knows of failures. The zero View knows of none. Links
// and exits that the graph lacks are ignored. The caller must not change a
// View's slices or map after passing it.
type View struct {
	// Down holds the links that no path may use.
	Down []region.Link
	// Reports holds, for an exit, the links that the neighbour there has
	// announced down. They prune only the paths that take that exit.
	Reports map[Exit][]region.Link
}

// Exit is an arc by which paths leave an AS's cluster: from the AS itself or
// another member, to a customer, provider or peer.
type Exit struct{ From, To region.ASN }

// Query selects the paths that count. The zero Query selects all those that
// the AS's own traffic may take.
type Query struct {
	// Arrival is the state in which the traffic reaches the AS.
	Arrival State
	// NoBackup leaves out paths with a p2pbkup arc.
	NoBackup bool
}

// origin is the AS that paths start from, in its graph.
type origin struct {
	g    *region.Graph
	h    *region.Hierarchy
	self region.Index
	// cluster is that of self, and clusterRank the rank of cluster[0]. An AS that
	// carries no transit is alone in its cluster, with rank -1.
	cluster     []region.Index
	clusterRank int
}

func newOrigin(g *region.Graph, self region.ASN) (origin, error) {
	h, err := g.Hierarchy()
	if err != nil {
		return origin{}, err
	}
	i, ok := g.Index(self)
	if !ok {
		return origin{}, fmt.Errorf("%v is not in the graph", self)
	}
	if rank := h.Rank(i); rank >= 0 {
		cluster := h.Cluster(rank)
		return origin{g, h, i, cluster, h.Rank(cluster[0])}, nil
	}
	return origin{g, h, i, []region.Index{i}, -1}, nil
}

// member returns i's position in cluster, or -1.
func (o *origin) member(i region.Index) int {
	if len(o.cluster) == 1 {
		if i == o.self {
			return 0
		}
		return -1
	}
	if at := o.h.Rank(i) - o.clusterRank; at >= 0 && at < len(o.cluster) {
		return at
	}
	return -1
}

// arc is a pair of ASes by Index.
type arc struct{ tail, head region.Index }

// undirected returns the same arc for both directions of a link.
func undirected(a, b region.Index) arc { return arc{min(a, b), max(a, b)} }

func (o *origin) arcOf(from, to region.ASN) (arc, bool) {
	tail, okTail := o.g.Index(from)
	head, okHead := o.g.Index(to)
	return arc{tail, head}, okTail && okHead
}

func (o *origin) linkOf(a arc) region.Link { return region.NewLink(o.g.ASN(a.tail), o.g.ASN(a.head)) }

// isExit reports whether paths from X can leave its cluster by an arc from an AS with some label.
func (o *origin) isExit(from region.Index, rel region.Rel) bool {
	return o.member(from) >= 0 && !rel.Lateral() && (rel != region.P2P || from == o.self)
}
