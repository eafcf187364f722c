package routeview

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// The links blamed for a lost first hop are enough, by themselves, to lose it.
func TestWhyBlamesEnough(t *testing.T) {
	rng, lost := rand.New(rand.NewPCG(1, 0)), 0
	for range 200 {
		g := topogen.Random(rng, 12)
		self, arcs := g.ASNs()[rng.IntN(g.Len())], slices.Collect(g.Arcs())
		view := pathset.View{Reports: map[pathset.Exit][]region.Link{}}
		var failures []*adminpb.Failure
		for _, neighbor := range g.ASNs() {
			if rel, ok := g.Rel(self, neighbor); ok && !rel.Lateral() {
				exit := pathset.Exit{From: self, To: neighbor}
				for range 3 {
					l := arcs[rng.IntN(len(arcs))].Link()
					view.Reports[exit], failures = append(view.Reports[exit], l), append(failures, &adminpb.Failure{
						Link: Link(l), Reporter: uint32(neighbor),
					})
				}
			}
		}
		intact, err := pathset.Compute(g, self, pathset.View{})
		if err != nil {
			t.Fatal(err)
		}
		table := intact.Update(view)
		for _, to := range g.ASNs() {
			hops := table.FirstHops(to, pathset.Query{})
			for _, s := range Why(table, to, pathset.Query{}, failures).GetSetbacks() {
				hop := region.ASN(s.GetRoute().GetFirstHop())
				var blamed []region.Link
				for _, f := range s.GetFailures() {
					blamed = append(blamed, region.Link{
						A: region.ASN(f.GetLink().GetA()), B: region.ASN(f.GetLink().GetB()),
					})
					if f.GetReporter() != uint32(hop) {
						t.Fatalf("%v to %v by %v: blames the report of another neighbour: %v", self, to, hop, f)
					}
				}
				left := intact.Update(pathset.View{Down: blamed}).FirstHops(to, pathset.Query{})
				if len(blamed) == 0 || slices.Contains(left, hop) == s.GetLost() {
					t.Fatalf("%v to %v by %v: %v", self, to, hop, s)
				}
				if s.GetLost() {
					lost, hops = lost+1, append(hops, hop)
				}
			}
			slices.Sort(hops)
			if !slices.Equal(hops, intact.FirstHops(to, pathset.Query{})) {
				t.Fatalf("%v to %v: the hops left and lost are %v", self, to, hops)
			}
		}
	}
	if lost < 100 {
		t.Errorf("only %d hops were lost", lost)
	}
}
