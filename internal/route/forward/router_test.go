package forward

import (
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/region"
)

// middle returns AS3, which has providers 1 and 2, customer 4 and sibling 5.
func middle(tb testing.TB) Router {
	g, err := region.Read(strings.NewReader("1|3|-1\n2|3|-1\n3|4|-1\n3|5|p2patt\n5|6|-1\n"), "test")
	if err != nil {
		tb.Fatal(err)
	}
	table, err := pathset.Compute(g, 3, pathset.View{Down: []region.Link{{A: 5, B: 6}}})
	if err != nil {
		tb.Fatal(err)
	}
	return Router{Region: "r", Table: table, Live: func(Presence) bool { return true }}
}

func probe(to uint32, path ...*probepb.Hop) *probepb.Probe {
	return &probepb.Probe{Destination: to, Regions: []string{"r"}, Path: path}
}

// Honest senders never do these things; each node must refuse them for itself.
func TestNodeEnforcesTheTablesOnItsSender(t *testing.T) {
	valley := probe(2, &probepb.Hop{Asn: 1})
	valley.Strict, valley.Plan = true, []uint32{3, 2}
	for want, c := range map[string]struct {
		from region.ASN
		p    *probepb.Probe
	}{
		"forbid the c2p arc from AS3 to AS2": {1, valley},
		"forbid the c2p arc from AS4 to AS3": {4, probe(2, &probepb.Hop{Asn: 4, State: uint32(pathset.Down)})},
		"been here before":                   {4, probe(2, &probepb.Hop{Asn: 3}, &probepb.Hop{Asn: 4})},
	} {
		v, err := middle(t).Handle(c.p, Presence{AS: c.from, Region: "r"})
		if err != nil || v.Next.AS != c.from || c.p.GetOutcome() != probepb.Outcome_OUTCOME_DROPPED ||
			!strings.Contains(c.p.GetReason(), want) {
			t.Errorf("%v, %v, %v; want a drop with %q", v, err, c.p, want)
		}
	}
	upgraded := probe(2, &probepb.Hop{Asn: 1}, &probepb.Hop{Asn: 3, State: uint32(pathset.Up)})
	upgraded.Mode = probepb.Mode_MODE_RETURN
	for _, p := range []*probepb.Probe{upgraded, probe(2, &probepb.Hop{Asn: 1}), probe(2)} {
		if v, err := middle(t).Handle(p, Presence{AS: 4, Region: "r"}); err == nil {
			t.Errorf("%v was taken on: %v", p, v)
		}
	}
}

func TestReturnCarriesTheFailure(t *testing.T) {
	p := probe(6, &probepb.Hop{Asn: 1})
	v, err := middle(t).Handle(p, Presence{AS: 1, Region: "r"})
	if err != nil || v.Next.AS != 1 || p.GetMode() != probepb.Mode_MODE_RETURN || len(p.GetPath()) != 1 ||
		!slices.Equal(p.GetFailures(), []uint32{0, 5, 6}) {
		t.Errorf("%v, %v, %v", v, err, p)
	}
}

// Whatever a neighbour sends, the node must not fail, and what it sends on must still encode.
func FuzzHandle(f *testing.F) {
	planned := probe(6, &probepb.Hop{Asn: 3})
	planned.Mode, planned.Via = probepb.Mode_MODE_RETURN, []uint32{5}
	for _, p := range []*probepb.Probe{probe(6, &probepb.Hop{Asn: 4}), planned} {
		data, _ := proto.Marshal(p)
		f.Add(data, uint8(4))
	}
	router := middle(f)
	f.Fuzz(func(t *testing.T, data []byte, from uint8) {
		p := new(probepb.Probe)
		if proto.Unmarshal(data, p) != nil {
			return
		}
		v, err := router.Handle(p, Presence{AS: region.ASN(from), Region: "r"})
		if err != nil {
			return
		}
		if v.Done {
			Summary(Result(p))
		}
		if _, err := proto.Marshal(p); err != nil {
			t.Fatal(err)
		}
	})
}
