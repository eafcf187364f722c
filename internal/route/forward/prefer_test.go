package forward_test

import (
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// noBorderHere places every unknown AS in a region that this node has no link to.
type noBorderHere struct{ forward.Borders }

func (noBorderHere) Home(region.ASN) (string, bool)           { return "far", true }
func (noBorderHere) Link(forward.Presence) (region.Rel, bool) { return 0, false }

func TestProbesTakeThePrimaryProviderWhileItWorks(t *testing.T) {
	g, err := region.Read(strings.NewReader("2 1 p2c\n3 1 p2c\n4 3 p2c\n2 9 p2c\n4 9 p2c\n"), "test")
	if err == nil {
		g, err = g.WithHeader(region.Header{
			Tier1: []region.ASN{2}, Endpoints: map[region.ASN]string{1: "a:1", 2: "b:1", 3: "c:1"},
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	plain, err := pathset.Compute(g, 1, pathset.View{})
	if err != nil {
		t.Fatal(err)
	}
	ranked, err := plain.Prefer(pathset.Preferences{Neighbors: map[region.ASN]uint32{3: 120}})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		table      *pathset.Table
		dead, want region.ASN
	}{{plain, 0, 2}, {ranked, 0, 3}, {ranked, 3, 2}} {
		r := forward.Router{
			Region: "near", Table: c.table, Borders: noBorderHere{}, Live: func(p forward.Presence) bool {
				return p.AS != c.dead
			},
		}
		for _, req := range []forward.Request{{To: 9}, {To: 9, Avoid: []region.ASN{77}}, {To: 64500}} {
			if _, verdict := r.Originate(req); verdict.Next.AS != c.want {
				t.Errorf("%+v with %v dead: %+v, want %v", req, c.dead, verdict, c.want)
			}
		}
	}
}
