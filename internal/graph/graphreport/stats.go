package graphreport

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"

	"github.com/dtia-routing/dtia/internal/graph/reshape"
	"github.com/dtia-routing/dtia/region"
)

// Stats is the result of dtia graph stats.
type Stats struct {
	Region   string `json:"region"`
	Sequence uint64 `json:"sequence"`
	Size
	Tier1         []region.ASN `json:"tier1"`
	Tier1Guessed  bool         `json:"tier1_guessed"`
	Transit       int          `json:"transit"`
	Stubs         int          `json:"stubs"`
	QuietStubs    int          `json:"quiet_stubs"`
	Multihomed    int          `json:"multihomed"`
	Endpoints     int          `json:"endpoints"`
	AnnounceStubs bool         `json:"announce_stubs"`
	// Components and Clusters are the parts that all links, and lateral links, hold together.
	Components       int `json:"components"`
	LargestComponent int `json:"largest_component"`
	Clusters         int `json:"clusters"`
	LargestCluster   int `json:"largest_cluster"`
	MedianNeighbors  int `json:"median_neighbors"`
	// Depth is the length in links of the longest chain of providers, or nil if there is a cycle.
	Depth   *int      `json:"depth"`
	Largest []ASStats `json:"largest"`
}

// ASStats describes one AS. Its cone is itself and all that it reaches through customers.
type ASStats struct {
	AS        region.ASN `json:"as"`
	Neighbors int        `json:"neighbors"`
	Providers int        `json:"providers"`
	Customers int        `json:"customers"`
	Peers     int        `json:"peers"`
	Lateral   int        `json:"lateral"`
	Cone      int        `json:"cone"`
}

// NewStats describes g and its top ASes by number of neighbours.
func NewStats(g *region.Graph, top int) *Stats {
	h := g.Header()
	tier1, guessed := reshape.Tier1(g)
	s := &Stats{
		Region: h.Region, Sequence: h.Sequence, Size: SizeOf(g), Tier1: mapped(tier1, g.ASN), Tier1Guessed: guessed,
		Endpoints: len(h.Endpoints), AnnounceStubs: h.AnnounceStubs, Depth: depth(g),
	}
	byDegree := make([]region.Index, g.Len())
	for i := range region.Index(g.Len()) {
		byDegree[i] = i
		providers := g.Heads(i, region.C2P)
		if g.Degree(i) == len(providers)+len(g.Heads(i, region.P2P)) {
			s.Stubs++
		}
		if len(providers) > 1 {
			s.Multihomed++
		} else if g.Degree(i) == 1 && len(providers) == 1 && g.Quiet(region.NewLink(g.ASN(i), g.ASN(providers[0]))) {
			s.QuietStubs++
		}
	}
	s.Transit = g.Len() - s.Stubs
	s.Components, s.LargestComponent = parts(g, 1, region.P2C, region.C2P, region.P2P, region.P2PBkup, region.P2PAtt)
	s.Clusters, s.LargestCluster = parts(g, 2, region.P2PBkup, region.P2PAtt)
	slices.SortStableFunc(byDegree, func(i, j region.Index) int { return cmp.Compare(g.Degree(j), g.Degree(i)) })
	if g.Len() > 0 {
		s.MedianNeighbors = g.Degree(byDegree[g.Len()/2])
	}
	s.Largest = mapped(byDegree[:min(max(top, 0), g.Len())], func(i region.Index) ASStats {
		n := func(r region.Rel) int { return len(g.Heads(i, r)) }
		cone := spread(g, i, make([]bool, g.Len()), region.P2C)
		return ASStats{
			g.ASN(i), g.Degree(i), n(region.C2P), n(region.P2C), n(region.P2P),
			n(region.P2PBkup) + n(region.P2PAtt), cone,
		}
	})
	return s
}

// spread marks and counts the unseen ASes that root reaches over the labels.
func spread(g *region.Graph, root region.Index, seen []bool, labels ...region.Rel) int {
	seen[root] = true
	found := []region.Index{root}
	for at := 0; at < len(found); at++ {
		for _, r := range labels {
			for _, n := range g.Heads(found[at], r) {
				if !seen[n] {
					seen[n], found = true, append(found, n)
				}
			}
		}
	}
	return len(found)
}

// parts counts the connected parts that have at least the smallest size.
func parts(g *region.Graph, smallest int, labels ...region.Rel) (n, largest int) {
	seen := make([]bool, g.Len())
	for i := range region.Index(g.Len()) {
		if seen[i] {
			continue
		}
		if size := spread(g, i, seen, labels...); size >= smallest {
			n, largest = n+1, max(largest, size)
		}
	}
	return n, largest
}

func depth(g *region.Graph) *int {
	h, err := g.Hierarchy()
	if err != nil {
		return nil
	}
	deepest, level := 0, make([]int, g.Len())
	for _, i := range h.Order() {
		for _, customer := range g.Heads(i, region.P2C) {
			level[customer] = max(level[customer], level[i]+1)
			deepest = max(deepest, level[customer])
		}
	}
	return &deepest
}

// Print writes the result.
func (s *Stats) Print(w io.Writer) {
	if s.Region != "" {
		fmt.Fprintf(w, "Region %s, version %d\n", s.Region, s.Sequence)
	}
	fmt.Fprintln(w, s.Size)
	printTier1(w, s.Tier1, s.Tier1Guessed)
	chain := "endless: there is a cycle"
	if s.Depth != nil {
		chain = count(*s.Depth, "link")
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "\nTransit ASes\t%s\n", grouped(s.Transit))
	fmt.Fprintf(table, "Stubs\t%s, of which %s quiet\n", grouped(s.Stubs), grouped(s.QuietStubs))
	fmt.Fprintf(table, "With several providers\t%s\n", grouped(s.Multihomed))
	fmt.Fprintf(table, "With an endpoint\t%s\n", grouped(s.Endpoints))
	fmt.Fprintf(table, "Connected parts\t%s\n", withLargest(s.Components, s.LargestComponent))
	fmt.Fprintf(table, "Clusters\t%s\n", withLargest(s.Clusters, s.LargestCluster))
	fmt.Fprintf(table, "Median neighbours\t%s\n", grouped(s.MedianNeighbors))
	fmt.Fprintf(table, "Longest provider chain\t%s\n", chain)
	if len(s.Largest) > 0 {
		fmt.Fprintln(table, "\nAS\tNEIGHBOURS\tPROVIDERS\tCUSTOMERS\tPEERS\tLATERAL\tCONE")
	}
	for _, a := range s.Largest {
		fmt.Fprintf(table, "%d\t%d\t%d\t%d\t%d\t%d\t%d\n",
			a.AS, a.Neighbors, a.Providers, a.Customers, a.Peers, a.Lateral, a.Cone)
	}
	table.Flush()
}

func withLargest(n, largest int) string {
	if n == 0 {
		return "0"
	}
	return grouped(n) + ", the largest of " + count(largest, "AS")
}
