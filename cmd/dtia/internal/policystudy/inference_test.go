package policystudy_test

import (
	"bytes"
	"io"
	"strconv"
	"testing"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/policystudy"
	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
)

func realGraph(tb testing.TB, name string) *region.Graph {
	tb.Helper()
	g, err := region.ReadFile(testinput.Shared(tb, "data/as-rel/"+name))
	if err != nil {
		tb.Fatal(err)
	}
	return g
}

// The expected files were computed by TopologyMapping/bgpsim.
func TestRoutesEqualThoseOfAnIndependentProgram(t *testing.T) {
	if testing.Short() {
		t.Skip("reads a graph of the whole Internet")
	}
	g := realGraph(t, "20250901.as-rel2.txt.bz2")
	for _, to := range []int{1930, 3356} {
		want, err := textfile.ReadText(
			testinput.Shared(t, "data/expected/pcpop-20250901-as-rel2-to-"+strconv.Itoa(to)+".tsv.gz"), 1<<30)
		if err != nil {
			t.Fatal(err)
		}
		var got bytes.Buffer
		job := policystudy.Job{
			Graph: g, Policy: policy.PCPoP(), To: []region.ASN{region.ASN(to)}, Format: policystudy.TSV,
		}
		if _, err := job.Run(t.Context(), &got, func() {}); err != nil || got.String() != want {
			t.Errorf("routes to AS%d differ (error %v)", to, err)
		}
	}
}

// BenchmarkDestination infers one destination's routes with all ties, for destinations spread over the graph.
func BenchmarkDestination(b *testing.B) {
	g := realGraph(b, "20260401.as-rel2.txt.bz2")
	for _, p := range []policy.Policy{
		policy.PCPoP(), policy.PC(), policy.NoValley(), policy.Global(), policy.Steps(1),
	} {
		b.Run(p.String(), func(b *testing.B) {
			routes := policy.NewInference(g, p)
			for to := 0; b.Loop(); to = (to + 7919) % g.Len() {
				if err := routes.Solve(region.Index(to)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkAllDestinations takes minutes.
func BenchmarkAllDestinations(b *testing.B) {
	job := policystudy.Job{
		Graph: realGraph(b, "20260401.as-rel2.txt.bz2"), Policy: policy.PCPoP(), Format: policystudy.TSV, Summary: true,
	}
	for b.Loop() {
		if _, err := job.Run(b.Context(), io.Discard, func() {}); err != nil {
			b.Fatal(err)
		}
	}
}
